// Redmine, on Rails: a new session cookie and a new form token with each answer, and ids in paths and anchors.

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { countFrom, follow, lines, PASSWORD, replaceIn, USERS } from './support.ts';

/** Debian's package makes this one as it is installed. */
const EMPTY_DATABASE = '/var/lib/dbconfig-common/sqlite3/redmine/instances/default/redmine_default';
const DATABASE_SETTINGS = 'production: { adapter: sqlite3, database: db.sqlite3, timeout: 10000 }\n';
const APP_SETTINGS = `
config.secret_key_base = Rails.root.join('secret').read
config.public_file_server.enabled = true`;
const SEED = `
Setting.notified_events = []
teas = Project.create!(identifier: 'teas', name: 'Teas', is_public: false)
${JSON.stringify(USERS)}.each do |name|
  user = User.new(firstname: name, lastname: 'Tester', mail: name + '@example.com')
  user.login = name
  user.password = '${PASSWORD}'
  user.save!
  teas.members.create!(user: user, roles: Role.givable.first(1))
end`;

export const redmine = {
  command: 'exec bundle exec puma --environment production --bind tcp://127.0.0.1:$PORT',

  install(_t, seed) {
    // Its links lead to the machine's own Redmine, which must stay as it is.
    lines(seed, 'cp', ['-RL', '/usr/share/redmine/.', '.']);
    fs.copyFileSync(EMPTY_DATABASE, `${seed}/db.sqlite3`);
    for (const config of ['config', 'instances/default/config'])
      fs.writeFileSync(`${seed}/${config}/database.yml`, DATABASE_SETTINGS);
    fs.writeFileSync(`${seed}/config/additional_environment.rb`, APP_SETTINGS);
    fs.writeFileSync(`${seed}/secret`, randomUUID());
    fs.writeFileSync(`${seed}/Gemfile.local`, 'gem "puma"\n');
    lines(seed, 'bundle', ['install', '--local']);
    lines(seed, 'ruby', ['bin/rails', 'runner', '-e', 'production', SEED]);
  },

  setApart(side, firstId) {
    fs.writeFileSync(`${side}/secret`, randomUUID());
    for (const table of ['issues', 'journals']) countFrom(side, table, firstId);
  },

  async use(page, user) {
    await page.goto('/login');
    await page.fill('#username', user);
    await page.fill('#password', PASSWORD);
    await follow(page, '#login-submit');
    await page.goto('/projects/teas/issues/new');
    await page.fill('#issue_subject', `The tin of ${user} is dented`);
    await follow(page, '[name=commit]');
    await page.locator('#content a.icon-edit').first().click();
    await page.fill('#issue_notes', `A new tin is on its way to ${user}.`);
    await follow(page, '#issue-form [name=commit]');
    await page.goto('/projects/teas/issues');
    await follow(page, `td.subject a:text("${user}")`);
    await follow(page, 'a.logout');
  },

  written(side) {
    const notes = 'select subject, notes from issues join journals on journalized_id = issues.id';
    return lines(side, 'sqlite3', ['db.sqlite3', `select subject from issues order by 1; ${notes} order by 1`]);
  },

  regression: {
    name: 'an issue shows its status in place of its priority',
    finding: /^GET \/issues\/:id .*value changed/,
    plant: (side) => replaceIn(`${side}/app/views/issues/show.html.erb`, '@issue.priority.name', '@issue.status.name'),
  },
};
