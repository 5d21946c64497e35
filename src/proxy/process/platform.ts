import { SECOND } from '../../core/limits.ts';
import type { Environment } from './environment.ts';

/** A place that runs apps behind its own router, which must be able to reach PORT. */
export interface Platform {
  readonly name: string;
  /** It sets this for a deployed app, and its tools do not set it on a laptop. */
  readonly variable: string;
  /** How soon after its signal it kills an app by default, where that is less than our default --grace. */
  readonly stopMs?: number;
  /** It is known to signal the first process alone, so the app gets that signal only from us. */
  readonly signalsOnlyUs?: boolean;
}

const PLATFORMS: readonly Platform[] = [
  { name: 'Heroku or Dokku', variable: 'DYNO' },
  { name: 'Render', variable: 'RENDER' },
  { name: 'Cloud Foundry', variable: 'VCAP_APPLICATION', stopMs: 10 * SECOND },
  { name: 'Cloud Run', variable: 'K_SERVICE', stopMs: 10 * SECOND, signalsOnlyUs: true },
  { name: 'Fly.io', variable: 'FLY_APP_NAME', stopMs: 5 * SECOND, signalsOnlyUs: true },
  { name: 'Railway', variable: 'RAILWAY_REPLICA_ID', stopMs: 3 * SECOND, signalsOnlyUs: true },
];

export function recognisePlatform(environment: Environment): Platform | undefined {
  return PLATFORMS.find(({ variable }) => environment[variable]);
}
