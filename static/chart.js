// Draws a Chart of geoweb/reports/figures.py.
import { CONFIG, INK, axis, layout, plain } from "./look.js";

function traceOf(trace, figure) {
  const x = figure.x_kind === "category" ? trace.x.map(plain) : trace.x;
  const shared = { x, y: trace.y, name: plain(trace.label), showlegend: Boolean(trace.label) };
  if (trace.kind === "band") {
    const edge = (side) => trace.y.map((y, n) => y + side * trace.error[n]);
    const outline = { x: [...x, ...[...x].reverse()], y: [...edge(1), ...edge(-1).reverse()] };
    return { ...shared, ...outline, mode: "none", fill: "toself", fillcolor: `${trace.colour}24`, hoverinfo: "skip" };
  }
  const hovertext = trace.y.map((y, n) => {
    const value = y === null ? "" : `${+y.toFixed(2)}${trace.error[n] ? ` ± ${+trace.error[n].toFixed(2)}` : ""}`;
    const place = trace.names[n] ?? (typeof trace.x[n] === "number" ? +trace.x[n].toFixed(2) : trace.x[n]);
    return `${plain([trace.label, place].filter((part) => part !== "").join(", "))}: ${value}`;
  });
  const bars = trace.kind === "bars";
  return {
    ...shared,
    type: bars ? "bar" : "scatter",
    ...(bars ? {} : { mode: { points: "markers", joined: "lines+markers" }[trace.kind] ?? "lines" }),
    marker: { color: trace.colour, ...(bars ? { opacity: 0.8 } : { size: x.length > 200 ? 3 : 6 }) },
    line: { color: trace.colour, width: 1.5, dash: trace.kind === "dashed" ? "dash" : "solid" },
    error_y: { array: trace.error, visible: trace.error.length > 0, color: bars ? INK : trace.colour, thickness: 1, width: 2 },
    hovertext,
    hoverinfo: ["line", "dashed"].includes(trace.kind) ? "skip" : "text",
  };
}

export function drawChart(element, figure) {
  const type = { number: "linear" }[figure.x_kind] ?? figure.x_kind;
  return Plotly.newPlot(
    element,
    figure.traces.map((trace) => traceOf(trace, figure)),
    layout({
      xaxis: axis(figure.x_label, { type }),
      yaxis: axis(figure.y_label, { rangemode: "tozero", ...(figure.equal ? { scaleanchor: "x" } : {}) }),
      showlegend: figure.traces.filter((trace) => trace.label).length > 1,
      bargap: 0.12,
    }),
    CONFIG,
  );
}
