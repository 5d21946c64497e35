import { CRASH } from '../../analysis/diff/difference.ts';
import { tallyOfCrash } from '../../analysis/report/tally/crashes.ts';
import type { Tally } from '../../analysis/report/tally/tally.ts';
import { type Config, isReported, type OutputConfig } from '../../config/config.ts';
import { shorten } from '../../core/helpers/text.ts';
import { LIMITS } from '../../core/limits.ts';
import { Mask } from '../../core/rules/mask.ts';
import type { Crash } from '../../traffic/outputs/command.ts';
import { maskSettingsOf } from './setup.ts';

/** What a command's crash adds to the verdict on its own mirror, or on each mirror whose baseline it is. */
export function talliesOfCrash({ outputs }: Config, crashed: OutputConfig, { status, lastLines }: Crash): Tally[] {
  const mirrors = outputs.filter(
    (output) => isReported(output) && (output === crashed || output.baselines.includes(crashed.name)),
  );
  return mirrors
    .filter(({ settings }) => !settings.compareIgnores.includes(CRASH))
    .map((mirror) => {
      const mask = new Mask(maskSettingsOf(mirror.settings));
      const lines = lastLines.map((line) =>
        shorten(mask.text(line.slice(0, LIMITS.exampleCharacters)), LIMITS.pathCharacters),
      );
      const baseline = mirror.baselines[0] === crashed.name ? 'baseline' : 'second';
      return tallyOfCrash(mirror.name, mirror === crashed ? 'mirror' : baseline, status, lines.join('\n').trim());
    });
}
