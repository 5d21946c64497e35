import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

export const USERS = ['ann', 'bob'];
export const PASSWORD = 'seven-blue-teapots';

/** Gives the lines that a program prints. */
export function lines(cwd, file, args, options = {}) {
  const text = execFileSync(file, args, { cwd, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 26, ...options });
  return text.split('\n').filter(Boolean);
}

export function replaceIn(file, before, after) {
  const parts = fs.readFileSync(file, 'utf8').split(before);
  assert.ok(parts.length > 1, `${file} does not hold ${before}`);
  fs.writeFileSync(file, parts.join(after));
}

/** Clicks what leads to another page, and waits until that has loaded all it wants. */
export async function follow(page, selector) {
  const loaded = page.waitForEvent('load');
  await page.locator(selector).first().click();
  await loaded;
  await page.waitForLoadState('networkidle');
}

/** Makes an SQLite table's next id follow this one. */
export function countFrom(cwd, table, id) {
  const reset = `delete from sqlite_sequence where name = '${table}'`;
  lines(cwd, 'sqlite3', ['db.sqlite3', `${reset}; insert into sqlite_sequence values ('${table}', ${id})`]);
}
