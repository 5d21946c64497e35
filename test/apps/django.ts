// Django's admin: tokens in forms, a cookie that is renewed at the login, and ids in redirects and messages.

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { countFrom, follow, lines, PASSWORD, USERS } from './support.ts';

const PYTHON = '/usr/bin/python3';

export const django = {
  command: `exec ${PYTHON} manage.py runserver --noreload 127.0.0.1:$PORT`,

  install(_t, seed) {
    lines(seed, 'django-admin', ['startproject', 'shop', '.']);
    lines(seed, PYTHON, ['manage.py', 'migrate']);
    const env = { ...process.env, DJANGO_SUPERUSER_PASSWORD: PASSWORD };
    for (const user of USERS) {
      const who = ['--username', user, '--email', `${user}@example.com`];
      lines(seed, PYTHON, ['manage.py', 'createsuperuser', '--noinput', ...who], { env });
    }
  },

  setApart(side, firstId) {
    fs.appendFileSync(`${side}/shop/settings.py`, `\nSECRET_KEY = '${randomUUID()}'\n`);
    countFrom(side, 'auth_group', firstId);
  },

  async use(page, user) {
    await page.goto('/admin/');
    await page.fill('#id_username', user);
    await page.fill('#id_password', PASSWORD);
    await follow(page, '[type=submit]');
    for (const name of ['Tasters', 'Packers', 'Spare']) {
      await page.goto('/admin/auth/group/add/');
      await page.fill('#id_name', `${name} of ${user}`);
      await follow(page, '[name=_save]');
    }
    await follow(page, `#result_list a:text("Tasters of ${user}")`);
    await page.fill('#id_name', `Tea tasters of ${user}`);
    await follow(page, '[name=_save]');
    await follow(page, `#result_list a:text("Spare of ${user}")`);
    await follow(page, '.deletelink');
    await follow(page, '#content [type=submit]');
  },

  written: (side) => lines(side, 'sqlite3', ['db.sqlite3', 'select name from auth_group order by name']),

  regression: {
    name: 'groups can no longer be searched',
    finding: /^GET \/admin\/auth\/group\/ .*(?:toolbar|search)/,
    plant(side) {
      const code = 'from django.contrib.auth.admin import GroupAdmin\nGroupAdmin.search_fields = ()\n';
      fs.appendFileSync(`${side}/shop/urls.py`, code);
    },
  },
};
