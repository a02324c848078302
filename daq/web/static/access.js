// The token is kept in this origin's own storage, and goes with every write.

const KEY = "token";
const dialog = document.querySelector("#login");
const isLocked = "locked" in document.querySelector("main").dataset;

function request(method, url, body, token = localStorage.getItem(KEY)) {
  const isFile = body instanceof Blob;
  const headers = {
    Authorization: `Bearer ${token}`,
    "Content-Type": isFile ? "application/octet-stream" : "application/json",
    "Barndaq-Warnings": "translated",
  };
  return fetch(url, { method, headers, body: isFile ? body : body && JSON.stringify(body) });
}

function showState() {
  document.querySelector("#log-in").hidden = KEY in localStorage;
  document.querySelector("#log-out").hidden = !(KEY in localStorage);
}

async function present(token) {
  const { ok } = await request("POST", "/login", undefined, token);
  if (ok) localStorage.setItem(KEY, token);
  if (ok && isLocked) location.replace(location.pathname + location.search);
  showState();
  return ok;
}

/** Resolves when the dialog closes, to whether the token was given. */
export function logIn() {
  localStorage.removeItem(KEY);
  showState();
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(KEY in localStorage), { once: true });
  });
}

export async function logOut() {
  await request("DELETE", "/login").finally(() => localStorage.removeItem(KEY));
  location.reload();
}

/** Asks for the token if need be, so that what was typed is not lost. */
export async function send(method, url, body) {
  if (!(KEY in localStorage) && (await logIn())) return request(method, url, body);
  const response = await request(method, url, body);
  const isOutdated = response.status === 401 && KEY in localStorage;
  return isOutdated && (await logIn()) ? request(method, url, body) : response;
}

export async function start() {
  dialog.addEventListener("submit", async (event) => {
    event.preventDefault();
    const error = dialog.querySelector(".error");
    const isRight = await present(event.target.token.value.trim());
    error.textContent = isRight ? "" : error.dataset.wrong;
    event.target.reset();
    if (isRight) dialog.close();
  });
  showState();
  const linked = location.hash.match(/^#token=([\w-]+)$/)?.[1];
  if (linked) history.replaceState(null, "", location.pathname + location.search);
  if (!(linked && (await present(linked))) && isLocked) logIn();
}
