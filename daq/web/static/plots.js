// Draws the figures that the server made, and explains a point that is clicked.

const hasMouse = matchMedia("(pointer: fine)").matches;
const isNarrow = matchMedia("(max-width: 44rem)").matches;
const drawn = new WeakMap();
let library;

function loadLibrary() {
  return (library ??= new Promise((onload) => {
    const script = Object.assign(document.createElement("script"), { src: "/plotly.min.js", onload });
    document.head.append(script);
  }));
}

export async function explain(url) {
  const dialog = document.querySelector("#explanation");
  const response = await fetch(url);
  if (response.ok) dialog.lastElementChild.innerHTML = await response.text();
  else dialog.lastElementChild.textContent = (await response.json()).detail;
  dialog.showModal();
}

/** The server thins what it sends, so a closer look needs a new request. */
function zoom({ "xaxis.range[0]": from, "xaxis.range[1]": to }) {
  if (!from) return;
  const query = new URLSearchParams(location.search);
  query.set("from", from.slice(0, 19).replace(" ", "T"));
  query.set("to", to.slice(0, 19).replace(" ", "T"));
  location.search = query;
}

async function draw(plot) {
  const { figure, explain: canExplain } = plot.dataset;
  const before = drawn.get(plot);
  if (figure === before) return;
  drawn.set(plot, figure);
  const { data, layout } = JSON.parse(figure);
  const canZoom = "zooms" in plot.dataset;
  layout.dragmode = hasMouse && canZoom ? "zoom" : false;
  layout.legend.uirevision = true;
  // Two whole dates would overlap on a phone.
  for (const stop of (isNarrow && layout.xaxis.tickformatstops) || []) stop.value = stop.value.replace("%Y-", "");
  await loadLibrary();
  await Plotly.react(plot, data, layout, { displayModeBar: false, responsive: true, doubleClick: false });
  if (before) return;
  if (canZoom) plot.on("plotly_relayout", zoom);
  plot.on("plotly_click", ({ points: [{ customdata: at }] }) => {
    if (at && canExplain) explain(`${plot.dataset.explain}&${new URLSearchParams({ at })}`);
  });
}

/** A spreadsheet must not take a name for a formula. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = new DOMParser().parseFromString(value, "text/html").documentElement.textContent;
  return `"${text.replace(/^\s*[-=+@]/, "'$&").replaceAll('"', '""')}"`;
}

/** The points that are drawn, but for bands and hatching. */
export function downloadData(plot) {
  const { data, layout } = JSON.parse(plot.dataset.figure);
  const rows = [["series", layout.xaxis.title?.text ?? "time", "value", "u", "unit", "note"]];
  for (const { name, x, y, meta, text, yaxis = "y", fill } of data) {
    const axis = layout[yaxis.replace("y", "yaxis")];
    const isMark = axis.visible === false;
    for (const [n, at] of fill ? [] : x.entries()) {
      if (y[n] !== null) rows.push([name, at, isMark ? null : y[n], meta?.u[n], axis.title?.text, text?.[n]]);
    }
  }
  const csv = new Blob(["\ufeff", ...rows.map((row) => `${row.map(cell)}\r\n`)], { type: "text/csv" });
  const href = URL.createObjectURL(csv);
  Object.assign(document.createElement("a"), { href, download: `${plot.ariaLabel}.csv` }).click();
  URL.revokeObjectURL(href);
}

export function drawPlots() {
  document.querySelectorAll("[data-figure]").forEach(draw);
}
