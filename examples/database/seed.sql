create table makers (id serial primary key, name text not null);
create table products (id serial primary key, name text not null, price int not null, maker_id int references makers);
create table orders (id serial primary key, product_id int references products, tax int not null, made_at timestamptz default now());

insert into makers (name) select 'Pottery ' || n from generate_series(1, 30) n;
insert into products (name, price, maker_id) select 'Cup ' || n, 1000, n from generate_series(1, 30) n;
