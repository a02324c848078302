// Previews a file that is dropped or chosen, and imports it.

import { send } from "./access.js";
import { refresh } from "./live.js";
import { tell, toast, warningsOf } from "./toast.js";

const TAKEN_UP_MS = 2500; // by then the service has read its site file again
const form = document.querySelector("#upload");

/** Resolves to the response, or to nothing if it was refused. */
async function upload(path, more = {}) {
  const [file] = form.file.files;
  const error = form.querySelector(".error");
  error.textContent = file.size > 1e6 * form.dataset.largestMb ? form.dataset.tooLarge : "";
  if (error.textContent || form.ariaBusy) return;
  const options = ["date_order", "decimal", "sheet"].map((key) => [key, form[key].value]);
  const query = new URLSearchParams({ name: file.name, ...Object.fromEntries(options), ...more });
  form.ariaBusy = "true";
  try {
    const response = await send("POST", `/api/files${path}?${query}`, file);
    if (response.ok) return response;
    error.textContent = (await response.json()).detail;
  } catch {
    error.textContent = toast.dataset.unreachable;
  } finally {
    form.ariaBusy = null;
  }
}

async function preview() {
  if (!form.file.files.length) return;
  const shown = form.querySelector("#preview");
  shown.textContent = form.dataset.reading;
  shown.innerHTML = (await (await upload("/preview"))?.text()) ?? "";
}

async function importInto(button) {
  const response = await upload("", { into: button.dataset.into, replace: form.replace.checked });
  if (!response) return;
  const { outcome, problems } = await response.json();
  button.disabled = true;
  await refresh();
  tell(`${toast.dataset.saved} ${outcome}`, [...warningsOf(response), ...problems.slice(0, 3)]);
}

export function startFiles() {
  if (!form) return;
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target }) => target.name === "replace" || preview());
  form.addEventListener("click", async ({ target }) => {
    if (target.dataset.into) importInto(target);
    if ("addDevice" in target.dataset && (await upload("/devices"))) {
      form.querySelector("#preview").textContent = form.dataset.reading;
      setTimeout(preview, TAKEN_UP_MS);
    }
  });
  // Anywhere on the page, or a near miss would make the browser leave it for the file.
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    const first = new DataTransfer();
    [...event.dataTransfer.files].slice(0, 1).forEach((file) => first.items.add(file));
    form.file.files = first.files;
    preview();
  });
}
