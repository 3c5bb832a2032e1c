
// The time-distance diagram. Only what is in view is drawn, which keeps a dense day quick without WebGL.

const UNCOLOURED = { name: "Trains (zoom in for traction, coasting and braking)", color: "#52606D", width: 1.2 };
// Each stretch of colour is an element of the page, and with more runs than these none is long enough to see.
const MOST_COLOURED_RUNS = 1200;
const DIAGRAM_PX = 640;

/** The runs that can be seen, each with its trip and with when the train leaves again. */
function runsInView(movement, route, day, [from, to], [low, high]) {
  const seen = (part) => Math.max(part.from, part.to) >= low && Math.min(part.from, part.to) <= high;
  const parts = new Map(movement.ways.map((way) => [way, route.partsOf(way).filter(seen)]));
  return movement.trips.flatMap((_, trip) =>
    day.departures[movement.firstRuns[trip]] > to ? [] : movement
      .runs(day, trip)
      .map((run, i, runs) => ({ ...run, trip, parts: parts.get(run.way), leaves: runs[i + 1]?.start ?? run.end }))
      .filter(({ parts, start, leaves }) => leaves >= from && start <= to && parts.length));
}

/** The moments of a piece that lie within a part of the route. */
function momentsWithin(piece, { x0, x1 }) {
  if (piece.x1 < x0 - 1 || piece.x0 > x1 + 1) return [];
  const inside = moments(piece, 10).filter(({ x }) => x > x0 - 1 && x < x1 + 1);
  return [...(piece.x0 <= x0 - 1 ? [momentAt(piece, x0)] : []), ...inside, ...(piece.x1 >= x1 + 1 ? [momentAt(piece, x1)] : [])];
}

/** A run and the dwell after it. Without `coloured`, the run is one straight line, and both are in the first trace. */
function piecesOf({ way, start, end, leaves, segments }, coloured) {
  const dwell = { t0: end - start, t1: leaves - start, x0: way.length_m, x1: way.length_m, v0: 0, v1: 0, phase: 0 };
  return coloured ? [...segments, { ...dwell, phase: STANDING }] : [{ ...dwell, t0: 0, t1: end - start, x0: 0 }, dwell];
}

function trainTraces(movement, runs) {
  const coloured = runs.length <= MOST_COLOURED_RUNS, thinning = Math.min(Math.max(Math.sqrt(300 / runs.length), 0.5), 1);
  const traces = (coloured ? STYLE.phases : [UNCOLOURED]).map(({ name, color, width }) => ({
    name, mode: "lines", line: { color, width: width * thinning }, x: [], y: [], text: [], customdata: [],
    hovertemplate: `%{text}${coloured ? `, ${name.toLowerCase()}` : ""}<extra></extra>`,
  }));
  const add = (trace, x, y, text, customdata) => {
    for (const [key, value] of Object.entries({ x, y, text, customdata })) trace[key].push(value);
  };
  let last = {};
  for (const run of runs) {
    const { start, trip } = run, name = plain(movement.trips[trip].name);
    for (const part of run.parts) {
      for (const piece of piecesOf(run, coloured)) {
        const trace = traces[piece.phase];
        momentsWithin(piece, part).forEach(({ t, x, v }, i) => {
          const place = placeIn(part, x), time = start + t;
          const joins = i || (trace === last.trace && trip === last.trip && Math.abs(place - last.place) < 1e-3 && time - last.time < 1);
          if (!joins && trace.x.length) add(trace, null, null, "", trip);
          if (!joins || i) add(trace, time, place, `${name}<br>${clock(time)}${coloured ? `, ${Math.round(v)} km/h` : ""}`, trip);
          last = { trace, trip, place, time };
        });
      }
    }
  }
  return traces;
}

function exchangeTraces(movement, route, day, [from, to], [low, high], most) {
  const { times, givers, takers, wh } = day.exchanges, shown = [];
  const inView = [...times.keys()].filter((i) => times[i] >= from && times[i] <= to).sort((a, b) => wh[b] - wh[a]);
  for (const i of inView) {
    if (shown.length >= most) break;
    const places = [givers[i], takers[i]].map((trip) => movement.placeAt(route, day, trip, times[i]));
    if (!places.includes(undefined) && places.some((place) => place >= low && place <= high)) shown.push({ i, places });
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
  const ticktext = inView.map(({ name, place }) => {
    if (((place - last) / (high - low)) * (DIAGRAM_PX - 80) < 11) return "";
    last = place;
    return `${plain(name.length > 34 ? `${name.slice(0, 33)}…` : name)}  ${place.toFixed(1).replace("-", "−")}`;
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

function diagramFigure(movement, route, day, times, places, mostExchanges) {
  const trains = trainTraces(movement, runsInView(movement, route, day, times, places));
  const data = [...trains, ...exchangeTraces(movement, route, day, times, places, mostExchanges)];
  const stops = { ...stopTicks(route.stops, places), tickfont: { size: 11 } };
  const layout = {
    height: DIAGRAM_PX, showlegend: true,
    xaxis: { title: { text: "Time of day" }, range: times, zeroline: false },
    yaxis: { title: { text: "Stop and its place (km)" }, range: places, zeroline: false, ...stops },
  };
  return { data, layout, clock: true };
}

async function startDiagram(movement, onTrip) {
  const controls = ["day", "route", "span", "exchanges", "time"].map((id) => byId(`diagram-${id}`));
  const [days, route, span, exchanges, slider] = controls, chart = byId("chart-diagram");
  const [first, last] = serviceOf(movement);
  let times, places, chosenSpan = span.value;

  const middle = () => (times[0] + times[1]) / 2;
  const redraw = () => {
    slider.value = middle();
    return draw(chart, diagramFigure(movement, movement.routes[route.value], movement.days[days.value], times, places, +exchanges.value));
  };
  const centreOn = (time, seconds) => {
    const length = Math.min(seconds, last - first), from = Math.min(Math.max(time - length / 2, first), last - length);
    times = [from, from + length];
    return redraw();
  };
  const unzoom = (time) => {
    span.value = chosenSpan = span.value || chosenSpan;
    places = movement.routes[route.value].places;
    return centreOn(time, +chosenSpan);
  };

  fill(days, movement.days.map((day) => day.name), movement.ownDay);
  fill(route, movement.routes.map(({ name }) => name), 0);
  route.parentElement.hidden = movement.routes.length === 1;
  Object.assign(slider, { min: first, max: last });
  days.onchange = exchanges.onchange = redraw;
  span.onchange = route.onchange = () => unzoom(middle());
  slider.oninput = () => centreOn(+slider.value, times[1] - times[0]);
  chart.onZoom = (change) => {
    if (change["xaxis.autorange"] || change["yaxis.autorange"]) return unzoom(middle());
    [times, places, span.value] = [[...chart.layout.xaxis.range], [...chart.layout.yaxis.range], ""];
    return redraw();
  };
  await unzoom(movement.busiest_s);
  chart.on("plotly_click", ({ points }) => onTrip(points[0].customdata, days.selectedIndex, points[0].x));
}
