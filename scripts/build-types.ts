import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

execFileSync('node_modules/.bin/tsc', ['-p', 'scripts/tsconfig.types.json'], { stdio: 'inherit' });
// Declarations that count as CommonJS serve both `import` and `require`.
fs.writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
