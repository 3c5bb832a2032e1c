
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

  /** Where on the diagram's axis a trip is at `time`. */
  placeAt(day, trip, time) {
    const runs = this.runs(day, trip), run = runs.findLast((each) => each.start <= time) ?? runs[0];
    const t = time - run.start, segment = run.segments.find((each) => each.t1 > t) ?? run.segments.at(-1);
    const share = Math.min(Math.max((t - segment.t0) / (segment.t1 - segment.t0 || 1), 0), 1);
    return placeOn(run.way, moment(segment, share).x).place;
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

/** The place on the diagram's axis, and the number of leaps from one branch to another before it. */
function placeOn(way, metres) {
  let km = metres / 1000, leaps = 0;
  for (const [i, [from, to]] of way.links.entries()) {
    if (i && way.links[i - 1][1] !== from) leaps++;
    const length = Math.abs(to - from);
    if (km <= length || i === way.links.length - 1) return { place: from + Math.sign(to - from) * km, leaps };
    km -= length;
  }
}
