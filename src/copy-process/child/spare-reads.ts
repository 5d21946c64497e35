import { cacheOf } from '../../core/helpers/cache.ts';
import { LIMITS } from '../../core/limits.ts';

interface Reads {
  answered: number;
  needed: number;
  isSpare: boolean;
}

const LEAST_ANSWERS = 16;
/** Older reads count for less. */
const MOST_ANSWERS = 256;
/** Any page's token comes back now and then, as when a user logs out. A form's mostly does. */
const NEEDED_SHARE = 1 / 16;

/** Learns the routes whose answers hold nothing that later requests need. */
export class SpareReads {
  readonly #routes = cacheOf<string, Reads>(LIMITS.comparedRoutes);
  readonly #news = new Map<string, boolean>();

  note(route: string, event: 'answered' | 'needed'): void {
    if (route.length > LIMITS.pathCharacters) return;
    const reads = this.#routes.get(route) ?? { answered: 0, needed: 0, isSpare: false };
    this.#routes.set(route, reads);
    reads[event]++;
    if (reads.answered >= MOST_ANSWERS)
      Object.assign(reads, { answered: reads.answered / 2, needed: reads.needed / 2 });
    const isSpare = reads.answered >= LEAST_ANSWERS && reads.needed < reads.answered * NEEDED_SHARE;
    if (isSpare !== reads.isSpare) this.#news.set(route, isSpare);
    reads.isSpare = isSpare;
  }

  takeNews(): [route: string, isSpare: boolean][] {
    const news = [...this.#news];
    this.#news.clear();
    return news;
  }
}
