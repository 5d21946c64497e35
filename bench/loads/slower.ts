import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import type { Report } from '../../src/analysis/report/report.ts';
import { median, printTable, round, target } from '../support/figures.ts';
import { type Bench, CLI, freePort, listening, WRAPPER } from '../support/processes.ts';

const RUNS = 20;
const LEAST_FOUND = 19;
const PASSWORD = 'seven-blue-teapots';
const SLOWER_PAGE = '/admin/auth/user/';
const PAGES: readonly string[] = ['/admin/', SLOWER_PAGE, '/admin/auth/user/1/change/', '/admin/auth/group/add/'];
const VISITS = 3;
const MIDDLEWARE = `
import os, time
def slower(respond):
    def handle(request):
        start = time.perf_counter()
        response = respond(request)
        if request.path == os.environ.get('SLOWER'): time.sleep((time.perf_counter() - start) / 2)
        return response
    return handle
`;

interface Outcome {
  readonly isRight: boolean;
  readonly seconds: number;
}

/** How often --compare-cost is right about Django's admin, on a quiet machine and on a busy one. */
export async function slower(bench: Bench): Promise<void> {
  install(bench);
  await record(bench);
  const rows: string[][] = [];
  for (const [name, variables, least] of [
    ['The same code passes', '', RUNS],
    ['A page that takes 50% longer is found, and nothing else', `SLOWER=${SLOWER_PAGE}`, LEAST_FOUND],
  ] as const) {
    const runs: Outcome[] = [];
    for (let run = 0; run < RUNS; run++) runs.push(await gate(bench, variables, run % 2 === 1));
    const right = runs.filter(({ isRight }) => isRight).length;
    const seconds = [0, 1].map((busy) => median(runs.filter((_, at) => at % 2 === busy).map((each) => each.seconds)));
    rows.push([name, `${right} of ${RUNS}`, ...seconds.map(round), target(`≥ ${least}`, right >= least)]);
  }
  printTable(['At a share of 20%', 'Runs', 'Seconds, quiet', 'Seconds, busy', 'Target'], rows);
}

function install({ folder }: Bench): void {
  const env = { ...process.env, DJANGO_SUPERUSER_PASSWORD: PASSWORD };
  const admin = ['createsuperuser', '--noinput', '--username', 'ann', '--email', 'ann@example.com'];
  execFileSync('django-admin', ['startproject', 'shop', '.'], { cwd: folder });
  for (const args of [['migrate'], admin])
    execFileSync('/usr/bin/python3', ['manage.py', ...args], { cwd: folder, env });
  fs.writeFileSync(`${folder}/shop/slower.py`, MIDDLEWARE);
  fs.appendFileSync(
    `${folder}/shop/settings.py`,
    `import os\nMIDDLEWARE.insert(0, 'shop.slower.slower')\nDATABASES['default']['NAME'] = os.environ['DATA']\n`,
  );
}

function django(side: string, variables = ''): string {
  return `cp db.sqlite3 ${side}.db && DATA=${side}.db ${variables} exec gunicorn -b 127.0.0.1:$PORT shop.wsgi`;
}

async function record(bench: Bench): Promise<void> {
  const port = await freePort();
  const flags = ['--output-file', 'admin.gor', '--track-response'];
  const wrapper = bench.run(WRAPPER, [...flags, '--', 'sh', '-c', django('app')], { PORT: String(port) });
  await listening(port, wrapper);
  const cookies = new Map<string, string>();
  const visit = async (path: string, form?: Record<string, string>): Promise<string> => {
    const post = form && { method: 'POST', body: new URLSearchParams(form) };
    const headers = { cookie: [...cookies.values()].join('; ') };
    const answer = await fetch(`http://127.0.0.1:${port}${path}`, { ...post, headers, redirect: 'manual' });
    for (const line of answer.headers.getSetCookie()) cookies.set(line.replace(/=.*/, ''), line.replace(/;.*/, ''));
    return answer.text();
  };
  const csrfmiddlewaretoken = /csrfmiddlewaretoken" value="(.*?)"/.exec(await visit('/admin/login/'))?.[1] ?? '';
  await visit('/admin/login/', { csrfmiddlewaretoken, username: 'ann', password: PASSWORD, next: '/admin/' });
  for (let turn = 0; turn < VISITS; turn++) for (const page of PAGES) await visit(page);
  await wrapper.stop();
}

async function gate(bench: Bench, variables: string, isBusy: boolean): Promise<Outcome> {
  const spinners = Array.from({ length: isBusy ? os.availableParallelism() : 0 }, () =>
    bench.run('timeout', ['300', 'sh', '-c', 'while :; do :; done']),
  );
  const startedAt = performance.now();
  const sides = ['--baseline-command', django('main'), '--output-command', django('next', variables)];
  const flags = ['--follow-sessions', '--compare', '--compare-cost', '20%', '--compare-report', 'report.json'];
  await bench.run(CLI, ['replay', '--input-file', 'admin_*.gor', ...sides, ...flags]).exited;
  const seconds = (performance.now() - startedAt) / 1000;
  for (const spinner of spinners) await spinner.stop();

  const report: Report & { result: string } = JSON.parse(fs.readFileSync(`${bench.folder}/report.json`, 'utf8'));
  const found = report.routes.flatMap(({ route, findings }) => findings.map(({ path }) => `${route} ${path}`));
  const isRight = variables ? found.join() === `GET ${SLOWER_PAGE} (latency)` : report.result === 'passed';
  if (!isRight) console.error(`a wrong run, ${isBusy ? 'busy' : 'quiet'}: ${report.result}; ${found.join(', ')}`);
  return { isRight, seconds };
}
