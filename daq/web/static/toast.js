// Says for a few seconds what came of an action.

const SHOWN_MS = 6000;
const KEY = "toast";
export const toast = document.querySelector("#toast");
let timer;

export function tell(text, warnings = [], tone = warnings.length ? "warn" : "") {
  toast.textContent = [text, ...warnings].join("\n");
  toast.className = tone;
  clearTimeout(timer);
  timer = setTimeout(() => toast.replaceChildren(), SHOWN_MS * (tone ? 3 : 1));
}

export function tellOnNextPage(...told) {
  sessionStorage.setItem(KEY, JSON.stringify(told));
}

export function warningsOf(response) {
  return JSON.parse(response.headers.get("Barndaq-Warnings") ?? "[]");
}

toast.addEventListener("click", () => toast.replaceChildren());
if (KEY in sessionStorage) tell(...JSON.parse(sessionStorage.getItem(KEY)));
sessionStorage.removeItem(KEY);
