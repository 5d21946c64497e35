import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import { openBrowser } from '../../support/browser.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, read } from '../../support/files.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { needs } from '../../support/packages.ts';
import { startWrapper } from '../../support/processes.ts';

const PASSWORD = 'correct-horse-battery';

function manage(cwd, ...args) {
  return execFileSync('/usr/bin/python3', ['manage.py', ...args], {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, DJANGO_SUPERUSER_PASSWORD: PASSWORD },
  });
}

test(
  "Django's admin, used in Chromium: the login and the write land on the mirror, and nothing is found",
  needs('chromium', 'django-admin'),
  async (t) => {
    const [app, next] = [folder(), folder()];
    execFileSync('django-admin', ['startproject', 'shop', app]);
    manage(app, 'migrate');
    manage(app, 'createsuperuser', '--noinput', '--username', 'admin', '--email', 'admin@example.com');
    fs.cpSync(app, next, { recursive: true });
    // The mirror gets its own secret, and its own ids.
    fs.appendFileSync(`${next}/shop/settings.py`, "\nSECRET_KEY = 'another'\n");
    const groups = (cwd, code = '') =>
      manage(
        cwd,
        'shell',
        '-c',
        `from django.contrib.auth.models import Group\n${code}\nprint([(g.id, g.name) for g in Group.objects.all()])`,
      ).trim();
    groups(next, "Group.objects.create(id=700, name='gone').delete()");

    const serve = (cwd) => `exec /usr/bin/python3 ${cwd}/manage.py runserver --noreload 127.0.0.1:$PORT`;
    const flags = [
      '--output-command',
      serve(next),
      '--output-http-timeout',
      '1m',
      '--follow-sessions',
      '--compare',
      '--compare-report',
      'report.json',
      '--admin',
      0,
    ];
    const { port, wrapper } = await startWrapper(t, [...flags, '--', serve(app)]);
    await wrapper.logged(/at=ready/);
    const page = await (await openBrowser(t)).newPage();
    await page.goto(`http://127.0.0.1:${port}/admin/auth/group/add/`);
    await page.fill('#id_username', 'admin');
    await page.fill('#id_password', PASSWORD);
    await page.click('[type=submit]');
    await page.fill('#id_name', 'Tasters');
    await page.click('[name=_continue]');
    await page.waitForURL('**/1/change/');
    await page.fill('#id_name', 'Tea tasters');
    await page.click('[name=_save]');
    await page.waitForSelector('#result_list');
    await wrapper.counted(({ pending }) => pending === 0);
    await wrapper.stop();

    assert.deepEqual([groups(app), groups(next)], ["[(1, 'Tea tasters')]", "[(701, 'Tea tasters')]"]);
    assert.deepEqual(findingsOf(JSON.parse(read(wrapper.cwd, 'report.json'))), []);
    assertFields(wrapper.summary(), { sessions: 1, no_session: 0, failed: 0 });
  },
);
