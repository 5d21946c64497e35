// A shop with a login form, a session cookie and a token in each form. It keeps nothing, so any number of users can come.

import { createHmac, randomBytes } from 'node:crypto';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { KB } from '../../src/core/limits.ts';
import { productPage } from './shop.ts';

const SECRET = randomBytes(16);
const [BEFORE = '', BETWEEN = '', AFTER = ''] = productPage(30 * KB, 39).split(/(?<=content=")[^"]*|(?=<\/main>)/);
let nextId = Number(process.env.FIRST_ID);
let served = 0;
let refused = 0;

function signed(value: string, purpose: string): string {
  return `${value}-${createHmac('sha1', SECRET).update(value).update(purpose).digest('hex')}`;
}

function isSigned(text: string, purpose: string): boolean {
  return text === signed(text.replace(/-.*/, ''), purpose);
}

const server = http.createServer(async (request, response) => {
  const { method, url = '', headers } = request;
  if (url === '/count') return void response.end(JSON.stringify({ served, refused }));
  served++;
  const session = /sid=([\w-]+)/.exec(headers.cookie ?? '')?.[1] ?? '';
  const sent = method === 'POST' ? (new URLSearchParams(await text(request)).get('csrf_token') ?? '') : undefined;
  const begin = (role: string): string => {
    const id = signed(randomBytes(12).toString('hex'), role);
    response.setHeader('Set-Cookie', `sid=${id}; Path=/; HttpOnly`);
    return id;
  };
  const page = (owner: string, form: string | undefined): void => {
    const token = signed(randomBytes(8).toString('hex'), owner);
    const fields = `<input type="hidden" name="csrf_token" value="${token}"><input name="note">`;
    const main = form ? `<form method="post" action="${form}">${fields}</form>` : '';
    response.writeHead(200, { 'Content-Type': 'text/html' }).end(BEFORE + token + BETWEEN + main + AFTER);
  };

  if (url === '/login' && sent === undefined) return page(begin('guest'), '/login');
  if (!isSigned(session, url === '/login' ? 'guest' : 'user') || (sent !== undefined && !isSigned(sent, session))) {
    refused++;
    return void response.writeHead(403).end();
  }
  if (sent === undefined) return page(session, url === '/orders/new' ? '/orders' : undefined);
  if (url === '/login') begin('user');
  response.writeHead(302, { Location: url === '/login' ? '/products' : `/orders/${nextId++}` }).end();
});
server.keepAliveTimeout = 0;
server.listen(Number(process.env.PORT), '127.0.0.1');
