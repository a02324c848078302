"""Finding what is on the ports that a user names, and writing its tables for the site file."""

import math
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace

from daq.errors import InputError, UserError
from drivers.clock import Clock
from drivers.errors import LinkError
from drivers.finding.diagnosis import DEAD_SAMPLER, NO_PORT, as_toml, without_an_answer
from drivers.finding.make import Make
from drivers.finding.makes import MAKES, make_of
from drivers.finding.search import Answer, Progress, Search, longest_s, plan
from drivers.port import Port, SerialLine, tcp_endpoint
from drivers.serial_ports import serial_ports
from drivers.settings import suggest


def list_ports() -> list[str]:
    if not (ports := serial_ports()):
        return ["This computer shows no serial port. Plug the adapter in; it may need a driver."]
    rows = [f"{name}  ({about})" if about else name for name, about in ports]
    return [*rows, f"\nTo find what is on one: barndaq scan {ports[0].name}"]


def check_port(address: str) -> None:
    try:
        tcp_endpoint(address)
    except ValueError as error:
        raise UserError(f"the port {address}: {error}") from None


async def scan_ports(
    addresses: Sequence[str],
    driver: str | None,
    clock: Clock,
    say: Callable[[str], None],
    progress: Progress,
    *,
    all_addresses: bool = False,
) -> AsyncIterator[str]:
    """Yields each table as it is found. Then raises UserError if some port gave none."""
    for address in addresses:
        check_port(address)
    plans = {address: plan(_makes(driver, all_addresses), address) for address in addresses}
    minutes = math.ceil(sum(map(longest_s, plans.values())) / 60)
    say(f"Sending only queries. This can take about {minutes} min; Ctrl-C stops it.")
    found, empty = Counter[str](), []
    for address, trials in plans.items():
        port = Port(address, SerialLine(), clock)
        search, answers = Search(port, progress), []
        try:
            answers = await search.run(trials)
            failure = DEAD_SAMPLER if answers else without_an_answer(search)
        except LinkError as error:
            failure = replace(NO_PORT, evidence=f"{error}.")
        finally:
            await port.close()
            progress(address, 1)
        if not (answers := [answer for answer in answers if not answer.make.behind]):
            say(f"{address}: {failure.evidence}\n  Mend: {failure.mend}")
            empty.append(address)
        for answer in answers:
            say(f"{address}: {answer.make.title} answers.")
            found[name := answer.make.driver] += 1
            yield _table(name if found[name] == 1 else f"{name}_{found[name]}", address, answer)
    if empty:
        raise UserError(f"no instrument was found on {', '.join(empty)}")


def _makes(driver: str | None, all_addresses: bool) -> list[Make]:
    makes = list(MAKES)
    if driver:
        if not (make := make_of(driver)):
            known = [name for each in MAKES for name in each.drivers]
            raise InputError("driver", f'"{driver}" cannot be looked for; {suggest(driver, known)}')
        makes = [make]
    return [replace(m, units=[*m.units, *m.rare_units]) for m in makes] if all_addresses else makes


def _table(name: str, address: str, answer: Answer) -> str:
    make = answer.make
    # Of a group such as a monitor's filters, the answer says which members there are.
    groups = {key.partition(".")[0] for key in answer.keys}
    keys = answer.keys | {key: None for key in make.assumed if key.partition(".")[0] not in groups}
    told = {key: value for key, value in keys.items() if value is not None}
    rows = as_toml({"driver": make.driver, "port": address, **told})
    for key, (value, wanted) in make.assumed.items():
        if key in keys and key not in told:
            rows.append(f"{as_toml({key: value})[0]}  # A GUESS. Put here: {wanted}")
    return "\n".join([f"[devices.{name}]", *rows, ""])
