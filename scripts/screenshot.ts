import { execFileSync, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { chromium } from 'playwright-core';

// Takes the README's picture of the demo's live page. Needs `chromium` on PATH.

const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
const browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
const demo = spawn(process.execPath, ['--import', 'tsx', 'examples/demo/run.ts'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  for await (const line of createInterface(demo.stdout)) {
    const url = /See it live: +(\S+)/.exec(line)?.[1];
    if (!url) continue;
    const page = await browser.newPage({ viewport: { width: 1000, height: 800 } });
    await page.goto(url);
    // Long enough for the chart to have a line.
    await page.waitForTimeout(15_000);
    await page.screenshot({ path: 'docs/screenshot.png', fullPage: true });
    break;
  }
} finally {
  demo.kill();
  await browser.close();
}
