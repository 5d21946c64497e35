import { chromium } from 'playwright-core';
import { pathOf } from './packages.ts';

export async function openBrowser(t) {
  const browser = await chromium.launch({
    executablePath: pathOf('chromium'),
    args: ['--disable-background-networking'],
  });
  t.after(() => browser.close());
  return browser;
}
