// Starts the page, and turns its forms and buttons into requests.

import { logIn, logOut, send, start as startAccess } from "./access.js";
import { keepLive, refresh } from "./live.js";
import { drawPlots, explain } from "./plots.js";

const TOAST_MS = 6000;
const toast = document.querySelector("#toast");
let toastTimer;

function tell(text, isBad = false) {
  toast.textContent = text;
  toast.classList.toggle("bad", isBad);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), TOAST_MS * (isBad ? 3 : 1));
}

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
    await refresh();
    tell(toast.dataset.saved);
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
  for (const { name, value, defaultValue, dataset } of form.elements) {
    const isCorrection = form.dataset.method === "PATCH";
    if (!name || value === (isCorrection ? defaultValue : "")) continue;
    const [key, table] = name.split(".").reverse();
    (table ? (body[table] ??= {}) : body)[key] = value && dataset.unit ? `${value} ${dataset.unit}` : value;
  }
  return body;
}

// Such forms have method="dialog", so that until this script has loaded they go nowhere.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  const { method, then } = form.dataset;
  if (!method) return;
  event.preventDefault();
  const complain = (text) => (form.querySelector(".error").textContent = text);
  complain("");
  if (await act(form, method, form.action, bodyOf(form), complain)) {
    if (then) location.assign(then);
    else form.reset();
  }
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  const { method, url, body, confirm: question, close } = button.dataset;
  if (method && (!question || confirm(question))) {
    act(button, method, url, body && JSON.parse(body), (text) => tell(text, true));
  }
  if (button.dataset.explain) explain(button.dataset.explain);
  if (close !== undefined) button.closest("dialog").close();
  if (button.id === "log-in") logIn();
  if (button.id === "log-out") logOut();
});

document.addEventListener("refreshed", drawPlots);
drawPlots();
startAccess();
if ("refresh" in document.querySelector("main").dataset) keepLive();
