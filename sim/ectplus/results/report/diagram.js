
// The time-distance diagram. Only what is in view is drawn, which keeps a dense day quick without WebGL.

const PHASES = [
  { name: "Traction", color: RED, width: 2.6 },
  { name: "Coasting", color: "#A3ADB8", width: 2.6 },
  { name: "Braking", color: BLUE, width: 2.6 },
  { name: "Standing", color: INK, width: 1.2 },
];
const UNCOLOURED = { name: "Trains (zoom in for traction, coasting and braking)", color: "#52606D", width: 1.2 };
// Each stretch of colour is an element of the page, and with more runs than these none is long enough to see.
const MOST_COLOURED_RUNS = 1200;
const DIAGRAM_PX = 640;
const MOST_STOPS_AT_FIRST = 40;

/** The runs that can be seen, each with its trip and with when the train leaves again. */
function runsInView(movement, day, [from, to], [low, high]) {
  const crosses = ({ links }) => links.some((ends) => Math.max(...ends) >= low && Math.min(...ends) <= high);
  return movement.trips.flatMap((_, trip) =>
    movement
      .runs(day, trip)
      .map((run, i, runs) => ({ ...run, trip, leaves: runs[i + 1]?.start ?? run.end }))
      .filter(({ way, start, leaves }) => leaves >= from && start <= to && crosses(way)));
}

/** A run and the dwell after it. Without `coloured`, the run is one straight line, and both are in the first trace. */
function piecesOf({ way, start, end, leaves, segments }, coloured) {
  const dwell = { t0: end - start, t1: leaves - start, x0: way.length_m, x1: way.length_m, v0: 0, v1: 0, phase: 0 };
  return coloured ? [...segments, { ...dwell, phase: STANDING }] : [{ ...dwell, t0: 0, t1: end - start, x0: 0 }, dwell];
}

function trainTraces(movement, runs) {
  const coloured = runs.length <= MOST_COLOURED_RUNS, thinning = Math.min(Math.max(Math.sqrt(300 / runs.length), 0.5), 1);
  const traces = (coloured ? PHASES : [UNCOLOURED]).map(({ name, color, width }) => ({
    name, mode: "lines", line: { color, width: width * thinning }, x: [], y: [], text: [], customdata: [],
    hovertemplate: `%{text}${coloured ? `, ${name.toLowerCase()}` : ""}<extra></extra>`,
  }));
  const add = (trace, x, y, text, customdata) => {
    for (const [key, value] of Object.entries({ x, y, text, customdata })) trace[key].push(value);
  };
  let last = {};
  for (const run of runs) {
    const { way, start, trip } = run, name = plain(movement.trips[trip].name);
    for (const piece of piecesOf(run, coloured)) {
      // A train that passes a junction leaps to another part of the axis, where its line must start afresh.
      const trace = traces[piece.phase], leaping = placeOn(way, piece.x0).leaps !== placeOn(way, piece.x1).leaps;
      const points = leaping ? Array.from({ length: 41 }, (_, k) => moment(piece, k / 40)) : moments(piece, 10);
      points.forEach(({ t, x, v }, i) => {
        const { place, leaps } = placeOn(way, x);
        const joins = i ? leaps === last.leaps : trace === last.trace && trip === last.trip && Math.abs(place - last.place) < 1e-3;
        if (!joins && trace.x.length) add(trace, null, null, "", trip);
        if (!joins || i) add(trace, start + t, place, `${name}<br>${clock(start + t)}${coloured ? `, ${Math.round(v)} km/h` : ""}`, trip);
        last = { trace, trip, place, leaps };
      });
    }
  }
  return traces;
}

function exchangeTraces(movement, day, [from, to], [low, high], most) {
  const { times, givers, takers, wh } = day.exchanges, shown = [];
  const inView = [...times.keys()].filter((i) => times[i] >= from && times[i] <= to).sort((a, b) => wh[b] - wh[a]);
  for (const i of inView) {
    if (shown.length >= most) break;
    const places = [givers[i], takers[i]].map((trip) => movement.placeAt(day, trip, times[i]));
    if (places.some((place) => place >= low && place <= high)) shown.push({ i, places });
  }
  if (!shown.length) return [];
  const named = (trip) => plain(movement.trips[trip].name);
  const ties = {
    mode: "lines", line: { color: GREEN, width: 1 }, opacity: 0.65, hoverinfo: "skip", showlegend: false,
    x: shown.flatMap(({ i }) => [times[i], times[i], null]), y: shown.flatMap(({ places }) => [...places, null]),
  };
  const marks = {
    name: "Exchange", mode: "markers", hovertemplate: "%{text}<extra></extra>",
    x: shown.map(({ i }) => times[i]), y: shown.map(({ places }) => places[1]),
    customdata: shown.map(({ i }) => takers[i]),
    text: shown.map(({ i }) => `${named(givers[i])} feeds ${named(takers[i])}<br>${clock(times[i])}, ${(wh[i] / 1000).toFixed(2)} kWh`),
    marker: {
      color: GREEN, line: { color: "white", width: 1 }, opacity: 1,
      size: shown.map(({ i }) => 3 + 9 * Math.sqrt(wh[i] / wh[shown[0].i])),
    },
  };
  return [ties, marks].map((trace) => ({ ...trace, legendgroup: "exchanges" }));
}

/** Every stop in view has its grid line, and a name where there is room. */
function stopTicks(stops, [low, high]) {
  const inView = stops.filter(({ place }) => place >= low && place <= high).sort((a, b) => a.place - b.place);
  let last = -Infinity;
  const ticktext = inView.map(({ name, km, place }) => {
    if (((place - last) / (high - low)) * (DIAGRAM_PX - 80) < 11) return "";
    last = place;
    return `${plain(name.length > 34 ? `${name.slice(0, 33)}…` : name)}  ${km.toFixed(1).replace("-", "−")}`;
  });
  return { tickvals: inView.map(({ place }) => place), ticktext };
}

/** When the first train leaves and the last arrives, on any of the days. */
function serviceOf(movement) {
  let [first, last] = [Infinity, -Infinity];
  for (const day of movement.days) {
    movement.trips.forEach((trip, i) => {
      const run = movement.firstRuns[i + 1] - 1;
      const segments = movement.segmentsOf(day.drivings[run], movement.ways[trip.ways.at(-1)]);
      first = Math.min(first, day.departures[movement.firstRuns[i]]);
      last = Math.max(last, day.departures[run] + segments.at(-1).t1);
    });
  }
  return [Math.floor(first / 60) * 60, Math.ceil(last / 60) * 60];
}

/** The stretches of the axis that the reader can choose: all of it, and each branch. */
function stretchesOf({ branches }) {
  const all = { name: "All", places: [branches[0].places[0], branches.at(-1).places[1]] };
  return [all, ...branches].map(({ name, places: [low, high] }) => {
    const margin = 0.015 * (high - low);
    return { name, places: [low - margin, high + margin] };
  });
}

function diagramFigure(movement, day, times, places, mostExchanges) {
  const trains = trainTraces(movement, runsInView(movement, day, times, places));
  const data = [...trains, ...exchangeTraces(movement, day, times, places, mostExchanges)];
  const stops = { ...stopTicks(movement.stops, places), tickfont: { size: 11 } };
  const layout = {
    height: DIAGRAM_PX, showlegend: true,
    xaxis: { title: { text: "Time of day" }, range: times, zeroline: false },
    yaxis: { title: { text: "Stop and its place (km)" }, range: places, zeroline: false, ...stops },
  };
  return { data, layout, clock: true };
}

async function startDiagram(movement, onTrip) {
  const controls = ["day", "branch", "span", "exchanges", "time"].map((id) => byId(`diagram-${id}`));
  const [days, branch, span, exchanges, slider] = controls, chart = byId("chart-diagram");
  const [first, last] = serviceOf(movement), stretches = stretchesOf(movement);
  let times, places, chosenSpan = span.value;

  const middle = () => (times[0] + times[1]) / 2;
  const redraw = () => {
    slider.value = middle();
    return draw(chart, diagramFigure(movement, movement.days[days.value], times, places, +exchanges.value));
  };
  const centreOn = (time, seconds) => {
    const length = Math.min(seconds, last - first), from = Math.min(Math.max(time - length / 2, first), last - length);
    times = [from, from + length];
    return redraw();
  };
  const unzoom = (time) => {
    span.value = chosenSpan = span.value || chosenSpan;
    places = stretches[branch.value].places;
    return centreOn(time, +chosenSpan);
  };

  fill(days, movement.days.map((day) => day.name), movement.ownDay);
  fill(branch, stretches.map(({ name }) => name), movement.stops.length > MOST_STOPS_AT_FIRST ? 1 : 0);
  branch.parentElement.hidden = movement.branches.length === 1;
  Object.assign(slider, { min: first, max: last });
  days.onchange = exchanges.onchange = redraw;
  span.onchange = branch.onchange = () => unzoom(middle());
  slider.oninput = () => centreOn(+slider.value, times[1] - times[0]);
  chart.onZoom = (change) => {
    if (change["xaxis.autorange"] || change["yaxis.autorange"]) return unzoom(middle());
    [times, places, span.value] = [[...chart.layout.xaxis.range], [...chart.layout.yaxis.range], ""];
    return redraw();
  };
  await unzoom(movement.busiest_s);
  chart.on("plotly_click", ({ points }) => onTrip(points[0].customdata, days.selectedIndex, points[0].x));
}
