CREATE TABLE customers (id INTEGER PRIMARY KEY, email TEXT NOT NULL UNIQUE COLLATE NOCASE);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY,
    customer_id INTEGER NOT NULL REFERENCES customers,
    item TEXT NOT NULL,
    cents INTEGER NOT NULL,
    status TEXT NOT NULL
);
-- A run sees one chat. This key is what stops a second chat from refunding the same order.
CREATE TABLE refunds (order_id INTEGER PRIMARY KEY REFERENCES orders, chat TEXT NOT NULL, reason TEXT NOT NULL);
CREATE TABLE tickets (id INTEGER PRIMARY KEY, chat TEXT NOT NULL, summary TEXT NOT NULL);
CREATE VIRTUAL TABLE articles USING fts5(slug UNINDEXED, title, body, tokenize = porter);

CREATE TABLE chats (id TEXT PRIMARY KEY, saved TEXT NOT NULL);

INSERT INTO customers VALUES (1, 'demo@example.com'), (2, 'other@example.com');
INSERT INTO orders VALUES
    (1001, 1, 'Ceramic pour-over set', 4800, 'delivered'),
    (1002, 1, 'Burr grinder', 8900, 'delivered'),
    (1003, 1, 'Espresso machine', 64900, 'delivered'),
    (1004, 1, 'House blend, 1 kg', 2400, 'shipped'),
    (2001, 2, 'Gooseneck kettle', 6500, 'delivered');
INSERT INTO articles VALUES
    ('returns', 'Returns and refunds', 'Our policy is to refund any delivered order in full, once. The money is back on your card within five working days.'),
    ('shipping', 'Shipping and delivery', 'Parcels ship within a day and arrive in two to four working days. Delivery is free from $50, and costs $5 below that.'),
    ('warranty', 'Warranty and repairs', 'Machines and grinders have a two-year warranty. We repair or replace anything broken or damaged, free of charge.'),
    ('descaling', 'Cleaning and descaling', 'Descale an espresso machine every three months with citric acid, then rinse it with two tanks of clean water.'),
    ('payment', 'Payment methods', 'You can pay by card or by bank transfer. We charge you when the parcel leaves.');
