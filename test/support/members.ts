import { randomBytes } from 'node:crypto';
import { ask } from './network.ts';

const random = () => randomBytes(18).toString('base64url');

let shortTokens = 0;
/** Not drawn by chance, since two sides that gave one user the same token would leave its place unproven. */
const shortToken = () => `a${((++shortTokens * 37) % 256).toString(16).padStart(2, '0')}1`;

/** A site with a login, forms and notes. Each instance has its own secrets and ids. `rotates`: a new cookie with each answer. */
export function membersSite({ firstId = 1, cookie = 'sid', rotates = false, before = () => {}, price = 10 } = {}) {
  const [sessions, notes] = [new Map(), new Map()];
  async function handler(request, response) {
    await before(request);
    const { method, headers } = request;
    const [form, [, resource, id]] = [new URLSearchParams(String(request.body)), request.url.split(/[/?]/)];
    const cookies = Object.fromEntries((headers.cookie ?? '').split('; ').map((pair) => pair.split('=')));
    const give = (session) => {
      const key = random();
      sessions.set(key, session);
      response.appendHeader('Set-Cookie', `${cookie}=${key}; Path=/; HttpOnly`);
    };
    const end = (status, body = '', more = {}) => {
      request.status = status;
      response.writeHead(status, { 'Content-Type': 'text/html', ...more }).end(body);
    };
    if (resource === 'login') {
      if (method === 'GET') return end(200, '<h1>Log in</h1>');
      const session = {
        user: form.get('user'),
        token: random(),
        short: shortToken(),
      };
      give(session);
      response.appendHeader('Set-Cookie', [
        'region=9b8e7d6c5a4f3e2d1c0b; Path=/',
        `XSRF-TOKEN=${encodeURIComponent(`${session.token}==`)}; Path=/`,
      ]);
      return end(303, '', { Location: '/form' });
    }
    const session = sessions.get(cookies[cookie]);
    if (!session) return end(302, '', { Location: '/login' });
    request.user = session.user;
    if (rotates) give(session);
    const hidden = Object.entries({ _token: session.token, check: session.short, price }).map(
      ([name, value]) => `<input type="hidden" name="${name}" value="${value}">`,
    );
    if (resource === 'form') return end(200, `<form>${hidden.join('')}</form>`);
    if (method === 'POST') {
      const isByForm = form.get('_token') === session.token && form.get('check') === session.short;
      if (
        !(isByForm || headers['x-xsrf-token'] === `${session.token}==`) ||
        headers.origin !== `http://${headers.host}`
      )
        return end(403);
      const own = firstId + notes.size;
      notes.set(own, `${session.user}: ${form.get('text')}`);
      return end(303, '', { Location: `/notes/${own}` });
    }
    return notes.has(Number(id))
      ? end(200, `<h1 id="note-${id}">Note #${id}</h1><p>${notes.get(Number(id))}</p>`)
      : end(404);
  }
  return Object.assign(handler, { notes: () => [...notes.values()].sort() });
}

/** Keeps cookies and follows redirects. */
export function browser(port, cookies = {}) {
  async function visit(path, form, more) {
    const Cookie = Object.entries(cookies)
      .map((pair) => pair.join('='))
      .join('; ');
    const headers = {
      ...(Cookie && { Cookie }),
      ...(form && { Origin: `http://127.0.0.1:${port}`, 'Content-Type': 'application/x-www-form-urlencoded' }),
      ...more,
    };
    const answer = await ask(port, path, { headers, body: form && String(new URLSearchParams(form)) });
    for (const line of answer.headers['set-cookie'] ?? []) cookies[line.split('=')[0]] = /=([^;]*)/.exec(line)[1];
    return answer.headers.location ? visit(answer.headers.location) : answer;
  }
  async function write(text) {
    const fields = [...(await visit('/form')).text.matchAll(/name="(\w+)" value="(.*?)"/g)].map((found) =>
      found.slice(1),
    );
    return visit('/notes', { ...Object.fromEntries(fields), text });
  }
  return { cookies, visit, write, logIn: (user) => visit('/login', { user, password: 'hunter2' }) };
}
