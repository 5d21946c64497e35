// When each request of a step is due. Nothing that the target does changes that.
//
// The visits lie end to end in a ring. Seats are spread evenly around it, and take turns: each turn is one request, and a
// seat whose visit has ended begins the next as a new user. So the rate is exact, and the mix is the recording's at any moment.

import { sum } from '../core/helpers/numbers.ts';
import { LIMITS, SECOND } from '../core/limits.ts';
import type { Visit } from './recording.ts';

export interface Seat {
  /** Its visit in the ring, and the next request in that. */
  visit: number;
  line: number;
  /** It lets so many of its turns pass, so as to reach its place in the ring just as the warm-up ends. */
  idleTurns: number;
}

export interface Timetable {
  readonly seats: readonly Seat[];
  /** The turns of all seats, until each has reached its place. */
  readonly rampTurns: number;
  /** Some visit is too long for that, so its later requests come too seldom. */
  readonly isMixSkewed: boolean;
}

/** A user's pause is at least so many times an idle answer's time, so that users do not wait for a target that merely gets busy. */
const TIMES_THE_ANSWER = 4;
const LEAST_PAUSE_MS = 10;
/** Its multiples fall evenly on a circle, however many there are. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** The time from one request of a user to the next: the recording's mean, shortened until the longest visit fits in half a step. */
export function pauseFor(visits: readonly Visit[], durationMs: number, answerMs: number, maxLatencyMs: number): number {
  const gaps = sum(visits.map(({ length }) => length - 1));
  if (gaps === 0) return SECOND / 10;
  const recordedMs = sum(visits.map((visit) => (visit.at(-1)?.start ?? 0) - (visit[0]?.start ?? 0))) / gaps;
  const longest = visits.reduce((most, { length }) => Math.max(most, length), 0);
  const leastMs = Math.max(LEAST_PAUSE_MS, Math.min(TIMES_THE_ANSWER * answerMs, maxLatencyMs));
  return Math.max(leastMs, Math.min(recordedMs, durationMs / 2 / longest));
}

export function timetableOf(visits: readonly Visit[], rate: number, pauseMs: number, durationMs: number): Timetable {
  const count = Math.min(Math.ceil((rate * pauseMs) / SECOND), LIMITS.loadUsers);
  const ring = visits.flatMap((visit, at) => visit.map((_, line) => [at, line] as const));
  const places = Array.from(
    { length: count },
    (_, seat) => ring[Math.floor(((seat * GOLDEN_RATIO) % 1) * ring.length)] as readonly [number, number],
  );
  const furthest = places.reduce((most, [, line]) => Math.max(most, line), 0);
  const mostTurns = Math.floor((Math.max(durationMs, LIMITS.rampMs) * rate) / SECOND / count);
  const turns = Math.min(furthest, mostTurns);
  const seats = places.map(([visit, line]) => ({
    visit,
    line: 0,
    idleTurns: turns - Math.round((line * turns) / Math.max(1, furthest)),
  }));
  return { seats, rampTurns: turns * count, isMixSkewed: furthest > turns };
}
