import type { Run } from '../../analysis/report/report.ts';
import type { Config } from '../../config/config.ts';
import { messageOf } from '../../core/errors.ts';
import { Log } from '../../core/observe/log.ts';

/** Runs `start`. When that fails, the reports say so, since an earlier run's would be taken for this one's. */
export async function reportingNoStart<Started>(
  config: Config,
  input: Run['input'],
  start: () => Promise<Started>,
): Promise<Started> {
  try {
    return await start();
  } catch (error) {
    if (config.settings.compareReports.length > 0 && !config.settings.fileDryRun) {
      const { findingsFor, Publisher } = await import('./publisher.ts');
      const account = {
        run: { input, state: 'cut short' },
        faults: [`it could not start: ${messageOf(error)}`],
      } as const;
      // The error itself is the log's last word.
      await new Publisher(findingsFor(config), config.settings, () => account, Log.silent()).finish();
    }
    throw error;
  }
}
