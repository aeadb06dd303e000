// Finds the page's figures, and fetches Plotly only if there is one.
import { drawChart } from "./chart.js";
import { drawPlan } from "./plan.js";

let plotly;
const loaded = () =>
  (plotly ??= new Promise((onload) =>
    document.head.append(Object.assign(document.createElement("script"), { src: document.body.dataset.plotly, onload })),
  ));

export async function drawAll() {
  for (const element of document.querySelectorAll("[data-figure]")) {
    const source = element.querySelector("script");
    if (!source) continue;
    source.remove();
    await loaded();
    const figure = JSON.parse(source.textContent);
    await (figure.kind === "plan" ? drawPlan : drawChart)(element, figure);
    element.dataset.drawn = "";
  }
}

document.addEventListener("htmx:beforeCleanupElement", ({ target }) => {
  if (target.dataset?.drawn !== undefined) Plotly.purge(target);
});
