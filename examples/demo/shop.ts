import http from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { answerApi, IS_NEXT_VERSION } from './api.ts';
import { answerPage } from './pages.ts';

// A small shop, with a JSON API and pages behind a login. SHOP_VERSION=next has five regressions.
http
  .createServer(async (request, response) => {
    const url = new URL(`http://shop${request.url?.startsWith('/') ? request.url : '/'}`);
    const page = answerPage(request, url.pathname, new URLSearchParams(await text(request).catch(() => '')));
    if (page) return void response.writeHead(page[0], page[1]).end(page[2]);
    if (url.pathname === '/offers') await delay(IS_NEXT_VERSION ? 120 : 20);
    const [status, body] = answerApi(url);
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
  })
  .listen(Number(process.env.PORT), '127.0.0.1');
