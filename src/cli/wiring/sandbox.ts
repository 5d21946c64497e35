import type { Config } from '../../config/config.ts';
import type { Supervisor } from '../../copy-process/parent/supervisor.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import type { StopMirror } from '../../traffic/outputs/command.ts';
import type { Databases } from './databases.ts';
import type { Isolation } from './isolation.ts';

/** The commands that a run has started, and what stands around them. */
export class Sandbox {
  isolation: Isolation | undefined;
  databases: Databases | undefined;
  readonly #stops: StopMirror[] = [];

  /** Loads only what the options ask for. */
  static async open(config: Config, guard: Guard, supervisor: Supervisor, log: Log): Promise<Sandbox> {
    const { isolate, database } = config.settings;
    const sandbox = new Sandbox();
    if (isolate) sandbox.isolation = new (await import('./isolation.ts')).Isolation(config, guard, supervisor);
    if (database) sandbox.databases = new (await import('./databases.ts')).Databases(config, database, supervisor, log);
    return sandbox;
  }

  readonly onStop = (stop: StopMirror): void => void this.#stops.push(stop);

  /** A database can be dropped only when its command has ended. */
  async close(timeLeft: () => number): Promise<void> {
    await Promise.all(this.#stops.map((stop) => stop(timeLeft)));
    await this.databases?.close();
  }
}
