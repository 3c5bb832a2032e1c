
// One trip's speed and power, beside those of the baseline if there is one.

const BASELINE = "cruise";
const RUNS_AT_FIRST = 5;

/** Where each of these runs starts, in km from the first; and where the last ends. */
function kmsOf(ways) {
  return [0, ...runningSums(ways.map((way) => way.length_m / 1000))];
}

function drivingTraces(name, runs, timed, line) {
  const kms = kmsOf(runs.map((run) => run.way)), x = [], kmh = [], kw = [], text = [];
  runs.forEach(({ start, segments }, i) => {
    const points = segments.flatMap((segment) => moments(segment, 4));
    for (const point of [{ ...points[0], p: 0 }, ...points, { ...points.at(-1), p: 0 }]) {
      x.push(timed ? start + point.t : kms[i] + point.x / 1000);
      kmh.push(point.v);
      kw.push(point.p);
      text.push(`${name}, ${clock(start + point.t)}<br>${point.v.toFixed(1)} km/h, ${Math.round(point.p)} kW`);
    }
  });
  const shared = { name, x, text, line, mode: "lines", legendgroup: name, hovertemplate: "%{text}<extra></extra>" };
  return [{ ...shared, y: kmh, yaxis: "y2" }, { ...shared, y: kw, showlegend: false }];
}

function limitTrace(ways) {
  const pieces = ways.flatMap((way) => way.limits), kmh = pieces.map(([, limit]) => limit);
  return {
    name: "Speed limit", x: [0, ...runningSums(pieces.map(([metres]) => metres / 1000))], y: [...kmh, kmh.at(-1)],
    yaxis: "y2", mode: "lines", line: { color: GREY, width: 1, dash: "dash", shape: "hv" }, hoverinfo: "skip",
  };
}

function tripFigure(movement, days, trip, [from, to], timed) {
  const driven = days.map((day) => movement.runs(day, trip).slice(from, to)), own = driven.at(-1);
  const ways = own.map((run) => run.way), stops = [ways[0].from, ...ways.map((way) => way.to)];
  const places = timed ? [...own.map((run) => run.start), own.at(-1).end] : kmsOf(ways);
  const ends = timed ? [Math.min(...driven.map((runs) => runs[0].start)), Math.max(...driven.map((runs) => runs.at(-1).end))] : [0, places.at(-1)];
  const margin = 0.01 * (ends[1] - ends[0]), range = [ends[0] - margin, ends[1] + margin];
  const data = days.flatMap((day, i) =>
    drivingTraces(day.name, driven[i], timed, i < days.length - 1 ? { color: RED, width: 1.3 } : { color: BLUE, width: 2.2 }));
  // An axis is drawn only if a trace uses it, and the stops' names need their own.
  const anchor = { x: places, y: places.map(() => 0), xaxis: "x2", yaxis: "y2", mode: "none", hoverinfo: "skip", showlegend: false };
  const layout = {
    height: 540, showlegend: true, legend: { y: 0.005, yanchor: "bottom" }, margin: { r: 60 },
    xaxis: { title: { text: timed ? "Time of day" : `Distance from ${plain(stops[0])} (km)` }, range, zeroline: false, showgrid: false },
    xaxis2: {
      matches: "x", overlaying: "x", anchor: "y2", side: "top", range, zeroline: false, showline: false,
      tickvals: places, ticktext: stops.map(plain), tickangle: stops.length > 8 ? -50 : -20, tickfont: { size: 11 },
      ticklabeloverflow: "allow",
    },
    yaxis: { title: { text: "Motor power (kW)" }, domain: [0, 0.45], fixedrange: true },
    yaxis2: { title: { text: "Speed (km/h)" }, domain: [0.52, 1], rangemode: "tozero", fixedrange: true },
  };
  return { data: [...data, ...(timed ? [] : [limitTrace(ways)]), anchor], layout, clock: timed };
}

/** Returns the function that shows a trip, from about a given time. */
async function startTrip(movement) {
  const [trips, days, from, to, against] = ["name", "day", "from", "to", "axis"].map((id) => byId(`trip-${id}`));
  const baseline = movement.days.find((day) => day.name === BASELINE), own = movement.days[movement.ownDay];
  const departure = (trip) => own.departures[movement.firstRuns[trip]];

  const redraw = () => {
    const trip = trips.selectedIndex, chosen = movement.days[days.selectedIndex];
    const shown = baseline && baseline !== chosen ? [baseline, chosen] : [chosen];
    const energies = shown.map((day) => `under ${day.name} it draws ${day.traction_kwh[trip].toFixed(1)} kWh and regenerates ${day.regenerated_kwh[trip].toFixed(1)}`);
    byId("trip-energy").textContent = `Over the whole trip, ${energies.join("; ")}. Power is negative in regeneration, and leaves out the auxiliaries.`;
    const part = [from.selectedIndex, to.selectedIndex + 1];
    return draw(byId("chart-trip"), tripFigure(movement, shown, trip, part, against.value === "time"));
  };
  const show = (trip, day, time) => {
    const runs = movement.runs(movement.days[day], trip);
    const first = Math.max(Math.min(runs.findLastIndex((run) => run.start <= time), runs.length - RUNS_AT_FIRST), 0);
    [trips.selectedIndex, days.selectedIndex] = [trip, day];
    fill(from, runs.map((run) => run.way.from), first);
    fill(to, runs.map((run) => run.way.to), Math.min(first + RUNS_AT_FIRST, runs.length) - 1);
    return redraw();
  };

  fill(days, movement.days.map((day) => day.name), movement.ownDay);
  fill(trips, movement.trips.map(({ name, ways }, i) => `${clock(departure(i), false)} ${name} to ${movement.ways[ways.at(-1)].to}`), 0);
  trips.onchange = () => show(trips.selectedIndex, days.selectedIndex, -Infinity);
  days.onchange = against.onchange = redraw;
  from.onchange = () => {
    to.selectedIndex = Math.max(to.selectedIndex, from.selectedIndex);
    redraw();
  };
  to.onchange = () => {
    from.selectedIndex = Math.min(to.selectedIndex, from.selectedIndex);
    redraw();
  };
  const busy = movement.trips.findLastIndex((_, trip) => departure(trip) <= movement.busiest_s);
  await show(Math.max(busy, 0), movement.ownDay, -Infinity);
  return show;
}
