// Drawing a figure: the common style, clock axes, and keeping up with the page's width.
"use strict";

const byId = (id) => document.getElementById(id);

// What the page shares with the figures that Python gives comes from style.py.
const STYLE = JSON.parse(byId("style-of-charts").textContent);
const GREY = "#7B8794", BLUE = "#0072B2", RED = "#D55E00", GREEN = "#009E73";
const CONFIG = {
  displaylogo: false, doubleClick: "autosize", showTips: false, typesetMath: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]], toImageButtonOptions: { scale: 2 },
};
const UNZOOMABLE = { ...CONFIG, modeBarButtons: [["toImage"]] };

/** Text that plotly shows as it is. It would otherwise act on some HTML tags, and on %{...}. */
function plain(text) {
  return text.replace(/[&<>{]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function clock(seconds, withSeconds = true) {
  const whole = Math.round(Math.abs(seconds));
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60].slice(0, withSeconds ? 3 : 2);
  return (seconds < 0 ? "−" : "") + parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** A date axis would start again at midnight, and follow the reader's time zone. */
function clockTicks([from, to], widthPx) {
  const least = (to - from) / (widthPx / 90);
  const step = STYLE.clock_steps_s.find((each) => each >= least) ?? Math.ceil(least / 86400) * 86400;
  const tickvals = [];
  for (let time = Math.ceil(from / step) * step; time <= to; time += step) tickvals.push(time);
  return { tickvals, ticktext: tickvals.map((time) => clock(time, step < 60)) };
}

async function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

async function draw(chart, { data, layout, clock: timed }) {
  const fresh = !chart.layout, width = chart.clientWidth;
  layout = { ...structuredClone(layout), template: STYLE.template, width };
  chart.timed = timed;
  if (timed) {
    Object.assign(layout.xaxis, clockTicks(layout.xaxis.range, width));
    for (const trace of data) {
      if (trace.dx) trace.text ??= trace.y.map((_, i) => clock(trace.x0 + i * trace.dx, false));
    }
  }
  const zoomable = layout.xaxis && !layout.xaxis.fixedrange;
  await Plotly.react(chart, data, layout, zoomable ? CONFIG : UNZOOMABLE);
  if (fresh) {
    chart.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.includes("range"))) return;
      if (chart.onZoom) chart.onZoom(change);
      else refit(chart);
    });
  }
}

function refit(chart) {
  const change = { width: chart.clientWidth };
  if (chart.timed) {
    const ticks = clockTicks(chart.layout.xaxis.range, change.width);
    Object.assign(change, { "xaxis.tickvals": ticks.tickvals, "xaxis.ticktext": ticks.ticktext });
  }
  if (chart.data[0].type !== "sankey") return Plotly.relayout(chart, change);
  // A Sankey diagram fades into its new shape, and paper would catch it before it has.
  const staticPlot = document.body.classList.contains("printing");
  return Plotly.newPlot(chart, chart.data, { ...chart.layout, ...change }, { ...UNZOOMABLE, staticPlot });
}

function refitAll() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.layout && chart.layout.width !== chart.clientWidth) refit(chart);
  }
}

function fill(select, names, chosen) {
  select.replaceChildren(...names.map((name, i) => new Option(name, i)));
  select.selectedIndex = chosen;
}
