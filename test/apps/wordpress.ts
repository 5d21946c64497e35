// WordPress: nonces in forms, links and scripts, a draft that a GET makes, and routes that are named in a query.

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { folder } from '../support/files.ts';
import { start } from '../support/processes.ts';
import { follow, lines, PASSWORD, replaceIn, USERS } from './support.ts';

/** One server holds the databases of all sides. */
const SERVER = folder();
const SOCKET = `${SERVER}/socket`;
const CLIENT = ['--no-defaults', '--socket', SOCKET];

const sql = (database, input) => lines(SERVER, 'mariadb', [...CLIENT, '--batch', '-N', database], { input });
const databaseOf = (side) => side.replace(/.*-/, 'side_');

function configure(side) {
  const secrets = ['AUTH', 'SECURE_AUTH', 'LOGGED_IN', 'NONCE'].flatMap((use) => [`${use}_KEY`, `${use}_SALT`]);
  const constants = {
    ...Object.fromEntries(secrets.map((name) => [name, randomUUID()])),
    DB_HOST: `localhost:${SOCKET}`,
    DB_NAME: databaseOf(side),
    DB_USER: 'root',
    DB_PASSWORD: '',
    DISABLE_WP_CRON: true,
    WP_HTTP_BLOCK_EXTERNAL: true,
    WP_DEFAULT_THEME: 'twentytwentyone',
  };
  const definitions = Object.entries(constants).map(([name, value]) => `define('${name}', ${JSON.stringify(value)});`);
  const address = "foreach (['WP_HOME', 'WP_SITEURL'] as $name) define($name, 'http://' . @$_SERVER['HTTP_HOST']);";
  const end = ["$table_prefix = '';", "require __DIR__ . '/wp-settings.php';"];
  fs.writeFileSync(`${side}/wp-config.php`, ['<?php', ...definitions, address, ...end].join('\n'));
  sql('mysql', `create database ${databaseOf(side)}`);
}

const SEED = `
const WP_INSTALLING = true;
$_SERVER['HTTP_HOST'] = 'localhost';
function wp_new_blog_notification() {}
require 'wp-load.php';
require 'wp-admin/includes/upgrade.php';
wp_install('Teas', 'admin', 'admin@example.com', true, '', '${PASSWORD}');
foreach (['permalink_structure', 'show_avatars', 'comments_notify'] as $option) update_option($option, '');
foreach (${JSON.stringify(USERS)} as $name)
  (new WP_User(wp_create_user($name, '${PASSWORD}', "$name@example.com")))->set_role('editor');`;

export const wordpress = {
  command: 'PHP_CLI_SERVER_WORKERS=4 exec php -d opcache.enable_cli=1 -S 127.0.0.1:$PORT',

  async install(t, seed) {
    const settings = ['--no-defaults', '--user=root', `--datadir=${SERVER}/data`, '--innodb-log-file-size=8M'];
    lines(SERVER, 'mariadb-install-db', [...settings, '--auth-root-authentication-method=normal']);
    await start(t, 'mariadbd', [...settings, `--socket=${SOCKET}`, '--skip-networking']).logged(
      /ready for connections/,
    );
    // Some of the package's links lead nowhere.
    lines(seed, 'sh', ['-c', 'cp -RL /usr/share/wordpress/. . || test -f wp-load.php']);
    configure(seed);
    lines(seed, 'php', ['-r', SEED]);
    fs.writeFileSync(`${seed}/seed.sql`, lines(seed, 'mariadb-dump', [...CLIENT, databaseOf(seed)]).join('\n'));
  },

  setApart(side, firstId) {
    configure(side);
    sql(databaseOf(side), fs.readFileSync(`${side}/seed.sql`));
    for (const table of ['posts', 'comments', 'terms', 'term_taxonomy'])
      sql(databaseOf(side), `alter table ${table} auto_increment = ${firstId}`);
  },

  async use(page, user) {
    await page.goto('/wp-login.php', { waitUntil: 'networkidle' });
    await page.fill('#user_login', user);
    await page.fill('#user_pass', PASSWORD);
    await follow(page, '#wp-submit');
    await page.fill('#title', `Oolong for ${user}`);
    await page.click('#save-post');
    await page.waitForSelector(`.draft-title a:text("Oolong for ${user}")`);

    await page.goto('/wp-admin/edit.php');
    const row = page.locator('#the-list > tr', { hasText: `Oolong for ${user}` }).first();
    await row.hover();
    await row.locator('.editinline').click();
    await page.selectOption('#the-list [name=_status]', 'publish');
    await page.click('#the-list .save');
    await page.waitForSelector('#the-list .inline-editor', { state: 'detached' });

    await page.goto('/');
    await follow(page, `.entry-title a:text("Oolong for ${user}")`);
    await page.fill('#comment', `Brewed by ${user}.`);
    await follow(page, '#submit');
  },

  written(side) {
    const posts = "select post_title, post_status from posts where post_type = 'post' and post_title like 'Oolong%'";
    const comments =
      'select post_title, comment_content from posts join comments on comment_post_ID = ID where user_id';
    return sql(databaseOf(side), `${posts} order by 1; ${comments} order by 1`);
  },

  regression: {
    name: 'comments are shown in capitals',
    finding: /comment-content/,
    plant: (side) =>
      replaceIn(
        `${side}/wp-includes/comment-template.php`,
        "apply_filters( 'comment_text', $comment_text,",
        "apply_filters( 'comment_text', strtoupper( $comment_text ),",
      ),
  },
};
