"""Filling in a page's template."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse

from daq.report.language import Language, sentences
from daq.report.markup import environment
from daq.results.cells import as_json
from daq.site.alerts import RULE_TITLES
from daq.web.calm import telling_flags, to_its_uncertainty
from daq.web.language import preferred

MOST_LISTED = 200

_templates = environment("daq.web")
_templates.filters |= {
    "iso": as_json,
    "telling": telling_flags,
    "to": to_its_uncertainty,
    "sentences": sentences,
}
page_routes = partial(APIRouter, include_in_schema=False, default_response_class=HTMLResponse)


@dataclass(frozen=True)
class Renderer:
    request: Request

    @property
    def language(self) -> Language:
        return preferred(self.request.headers.get("accept-language", ""))

    def __call__(self, template: str, **values: Any) -> str:
        back = self.request.app.state.backend
        return _templates.get_template(f"{template}.html").render(
            _=self.language.say,
            language=self.language.tag,
            page=template,
            site=back.site,
            is_read_only=back.is_read_only,
            notices=back.notices(),
            token_command=back.token_command,
            rule_titles=RULE_TITLES,
            **values,
        )


Render = Annotated[Renderer, Depends()]
