// Starts the page, and turns its forms and buttons into requests.

import { logIn, logOut, send, start as startAccess } from "./access.js";
import { startFiles } from "./files.js";
import { keepLive, refresh } from "./live.js";
import { downloadData, drawPlots, explain } from "./plots.js";
import { tell, tellOnNextPage, toast, warningsOf } from "./toast.js";

/** Resolves to whether it was done. A refusal is shown with `complain`. */
async function act(control, method, url, body, complain) {
  if (control.ariaBusy) return false;
  control.ariaBusy = "true";
  try {
    const response = await send(method, url, body);
    if (!response.ok) {
      complain((await response.json()).detail);
      return false;
    }
    if (control.dataset.then) {
      control.inert = true; // a second tap must not enter it again
      tellOnNextPage(toast.dataset.saved, warningsOf(response));
      location.assign(control.dataset.then);
    } else {
      await refresh();
      tell(toast.dataset.saved, warningsOf(response));
    }
    return true;
  } catch {
    complain(toast.dataset.unreachable);
    return false;
  } finally {
    control.ariaBusy = null;
  }
}

/** A correction sends only what was changed, so that it rounds nothing else. */
function bodyOf(form) {
  const body = {};
  const isCorrection = form.dataset.method === "PATCH";
  for (const { name, type, checked, value, defaultValue, dataset } of form.elements) {
    const isUntouched = type === "checkbox" ? !checked : value === (isCorrection ? defaultValue : "");
    if (!name || isUntouched) continue;
    const [, table, key] = name.match(/^(?:([^.]*)\.)?(.*)$/s);
    (table ? (body[table] ??= {}) : body)[key] = value && dataset.unit ? `${value} ${dataset.unit}` : value;
  }
  return body;
}

/** The next entry is likely to be of the same kind, or in the same place. */
function clearButForChoices(form) {
  const chosen = [...form.querySelectorAll("select")].map((select) => [select, select.value]);
  form.reset();
  chosen.forEach(([select, value]) => (select.value = value));
}

// Such forms have method="dialog", so that until this script has loaded they go nowhere.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  const { method, then } = form.dataset;
  if (!method) return;
  event.preventDefault();
  const complain = (text) => (form.querySelector(".error").textContent = text);
  complain("");
  if ((await act(form, method, form.action, bodyOf(form), complain)) && !then) clearButForChoices(form);
});

document.addEventListener("change", ({ target }) => {
  const isHalfTyped = target.type === "datetime-local" || (target.type === "date" && target.value < "1971");
  if (target.form?.matches("[data-at-once]") && !isHalfTyped) target.form.submit();
});

// In the grid, Enter moves on. Only the button saves.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("#round [inputmode]")) return;
  event.preventDefault();
  const cells = [...event.target.form.querySelectorAll(".cell input:enabled, .primary")];
  cells[cells.indexOf(event.target) + 1 || cells.length - 1].focus();
});

function addTo(input) {
  input.value = input.value.replace(/\+?$/, "+");
  input.focus();
  input.setSelectionRange(input.value.length, input.value.length);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  const { method, url, body, confirm: question, close, more, dataOf } = button.dataset;
  if (method && (!question || confirm(question))) {
    act(button, method, url, body && JSON.parse(body), (text) => tell(text, [], "bad"));
  }
  if (button.dataset.explain) explain(button.dataset.explain);
  if (dataOf) downloadData(document.getElementById(dataOf));
  if (more !== undefined) addTo(button.parentElement.querySelector("input"));
  if (close !== undefined) button.closest("dialog").close();
  if (button.id === "log-in") logIn();
  if (button.id === "log-out") logOut();
});

document.addEventListener("refreshed", drawPlots);
drawPlots();
startAccess();
startFiles();
if ("refresh" in document.querySelector("main").dataset) keepLive();
