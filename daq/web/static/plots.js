// Draws the figures that the server made, and explains a point that is clicked.

const hasMouse = matchMedia("(pointer: fine)").matches;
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
  layout.dragmode = hasMouse && canExplain ? "zoom" : false;
  layout.legend.uirevision = true;
  await loadLibrary();
  await Plotly.react(plot, data, layout, { displayModeBar: false, responsive: true, doubleClick: false });
  if (before || !canExplain) return;
  plot.on("plotly_relayout", zoom);
  plot.on("plotly_click", ({ points: [{ customdata: at }] }) => {
    if (at) explain(`${plot.dataset.explain}&${new URLSearchParams({ at })}`);
  });
}

export function drawPlots() {
  document.querySelectorAll("[data-figure]").forEach(draw);
}
