// Fetches the page again, and changes only what differs in its live parts.

const EVERY_MS = 2000;
const PATIENCE_MS = 30000;
// A page that is slow to work out is asked for less often.
const REST_PER_WORK = 5;
let lastAsked = 0;

/** In place, so that focus and scrolling stay as they are. */
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  if ("figure" in old.dataset) return Object.assign(old.dataset, fresh.dataset);
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const [olds, news] = [[...old.childNodes], [...fresh.childNodes]];
  news.forEach((node, index) => (olds[index] ? morph(olds[index], node) : old.append(node)));
  olds.slice(news.length).forEach((node) => node.remove());
}

export async function refresh() {
  const asked = ++lastAsked;
  const text = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.text() : null))
    .catch(() => null);
  if (asked !== lastAsked) return;
  document.querySelector("#offline").hidden = text !== null;
  document.body.classList.toggle("offline", text === null);
  if (text === null) return;
  const fresh = new DOMParser().parseFromString(text, "text/html");
  for (const part of fresh.querySelectorAll("[data-live]")) {
    morph(document.getElementById(part.id), part);
  }
  document.dispatchEvent(new Event("refreshed"));
}

export async function keepLive() {
  // A phone that wakes must not show the old figures as new ones.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) document.body.classList.add("offline");
    else refresh();
  });
  for (let workMs = 0; ; ) {
    const restMs = Math.min(Math.max(EVERY_MS, REST_PER_WORK * workMs), PATIENCE_MS);
    await new Promise((resolve) => setTimeout(resolve, restMs));
    const started = performance.now();
    if (!document.hidden) await refresh();
    workMs = performance.now() - started;
  }
}
