
// Reading the packed movements of the trains.

const [TRACTION, COASTING, BRAKING, STANDING] = [0, 1, 2, 3];

function runningSums(steps) {
  let sum = 0;
  return steps.map((step) => (sum += step));
}

class Movement {
  constructor(content) {
    Object.assign(this, content);
    this.firstSegments = [0, ...runningSums(this.segment_counts)];
    this.firstRuns = [0, ...runningSums(this.trips.map((trip) => trip.ways.length))];
    this.ownDay = this.days.findIndex((day) => day.name === this.strategy);
    this.routes = this.routes.map((route) => new Route(route));
    this.outlines = new Map();
    for (const day of this.days) {
      day.departures = runningSums(day.departure_steps_tenths_s).map((tenths) => tenths / 10);
      day.exchanges.times = runningSums(day.exchanges.time_steps_s);
    }
  }

  /** A trip's runs on one day, each with its way, its times, and its segments. */
  runs(day, trip) {
    return this.trips[trip].ways.map((index, i) => {
      const run = this.firstRuns[trip] + i, way = this.ways[index], start = day.departures[run];
      const segments = this.segmentsOf(day.drivings[run], way);
      return { way, start, end: start + segments.at(-1).t1, segments };
    });
  }

  /** Times count from departure. Distances follow from the speeds, and are scaled to end at the stop. */
  segmentsOf(driving, way) {
    if (!this.outlines.has(driving)) {
      const columns = this.segments, segments = [];
      let t = 0, x = 0, v = 0;
      for (let i = this.firstSegments[driving]; i < this.firstSegments[driving + 1]; i++) {
        const start = { t0: t, x0: x, v0: v, p0: columns.start_kw[i] };
        t += columns.tenths_s[i] / 10;
        v = columns.end_tenths_kmh[i] / 10;
        x += ((start.v0 + v) / 2) * (t - start.t0);
        segments.push({ ...start, t1: t, x1: x, v1: v, p1: columns.end_kw[i], phase: columns.phase[i] });
      }
      for (const segment of segments) {
        segment.x0 *= way.length_m / x;
        segment.x1 *= way.length_m / x;
      }
      this.outlines.set(driving, segments);
    }
    return this.outlines.get(driving);
  }

  /** Where on a route a trip is at `time`. */
  placeAt(route, day, trip, time) {
    const runs = this.runs(day, trip), run = runs.findLast((each) => each.start <= time) ?? runs[0];
    const t = time - run.start, segment = run.segments.find((each) => each.t1 > t) ?? run.segments.at(-1);
    const share = Math.min(Math.max((t - segment.t0) / (segment.t1 - segment.t0 || 1), 0), 1);
    return route.placeOn(run.way, moment(segment, share).x);
  }
}

/** The state after `share` of a segment's time. */
function moment({ t0, t1, x0, x1, v0, v1, p0, p1 }, share) {
  const v = v0 + share * (v1 - v0), covered = v0 + v1 ? (share * (v0 + v)) / (v0 + v1) : share;
  return { t: t0 + share * (t1 - t0), x: x0 + covered * (x1 - x0), v, p: p0 + share * (p1 - p0) };
}

/** Both ends of a segment, and enough moments between them to draw its curve. */
function moments(segment, stepKmh) {
  const steps = Math.max(Math.ceil(Math.abs(segment.v1 - segment.v0) / stepKmh), 1);
  return Array.from({ length: steps + 1 }, (_, i) => moment(segment, i / steps));
}

/** A route as the diagram's axis. A track's number is negative against its kilometres. */
class Route {
  constructor({ name, stops, tracks }) {
    this.name = name;
    this.stops = stops;
    this.ends = new Map();
    tracks.forEach((track, i) => {
      this.ends.set(track, [stops[i].place, stops[i + 1].place]);
      this.ends.set(-track, [stops[i + 1].place, stops[i].place]);
    });
    const [low, high] = [stops[0].place, stops.at(-1).place], margin = 0.015 * (high - low);
    this.places = [low - margin, high + margin];
  }

  /** The parts of a way that lie on the route, each with its metres along the way and its places on the axis. */
  partsOf(way) {
    const parts = [];
    let x = 0;
    for (const [track, metres] of way.links) {
      const [from, to] = this.ends.get(track) ?? [], last = parts.at(-1);
      if (last && last.x1 === x && last.to === from) Object.assign(last, { x1: x + metres, to });
      else if (from !== undefined) parts.push({ x0: x, x1: x + metres, from, to });
      x += metres;
    }
    return parts;
  }

  /** Undefined where the way is off the route. */
  placeOn(way, metres) {
    const part = this.partsOf(way).find(({ x0, x1 }) => metres > x0 - 1 && metres < x1 + 1);
    return part && placeIn(part, metres);
  }
}

function placeIn({ x0, x1, from, to }, metres) {
  return from + ((to - from) * (metres - x0)) / (x1 - x0);
}

/** The moment of a segment at which the train is at `metres`, by bisection. */
function momentAt(segment, metres) {
  let [low, high] = [0, 1];
  while (high - low > 1e-4) {
    const middle = (low + high) / 2;
    [low, high] = moment(segment, middle).x < metres ? [middle, high] : [low, middle];
  }
  return moment(segment, high);
}
