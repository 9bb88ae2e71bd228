"""A small application that lives in wendb: users with a unique email, and the payments between them.

Run it with the folder for its database, or without one for a temporary database:

    python payments.py bank.db
"""

import sys
from decimal import Decimal

import wendb

BALANCE = """
    SELECT (SUM(?change) AS ?balance) {
        { [] paid $user {| amount ?change |} }
        UNION { $user paid [] {| amount ?amount |} BIND (-?amount AS ?change) }
    }
"""


class Refused(Exception):
    """The request cannot be met, and nothing has changed."""


class Bank:
    """Each method is one transaction, so it happens whole or not at all."""

    def __init__(self, db: wendb.Database) -> None:
        self.db = db
        db.add_key("User", "email")
        db.add_key("paid", "reference")

    def register(self, email: str, name: str, languages: list[str]) -> None:
        with self.db.transaction() as tx:
            if tx.find("User", email=email) is not None:
                raise Refused(f"{email} has an account already")
            tx.upsert("User", email=email, name=name, languages=languages)

    def pay(self, reference: int, payer: str, payee: str, amount: Decimal) -> None:
        """The key on `reference` refuses a request that is sent twice."""
        try:
            with self.db.transaction() as tx:
                tx.insert(user(tx, payer), "paid", user(tx, payee), reference=reference, amount=amount)
        except wendb.ViolationError as error:
            raise Refused(f"payment {reference} is recorded already") from error

    def amend(self, reference: int, amount: Decimal) -> None:
        """Corrects one payment, and keeps its earlier amounts in order."""
        with self.db.transaction() as tx:
            payment = tx.find("paid", reference=reference)
            if payment is None:
                raise Refused(f"there is no payment {reference}")
            tx.set(payment, amount=amount, earlier=[*payment.get("earlier", []), payment["amount"]])

    def close_account(self, email: str) -> None:
        """Forgets who the user was, and frees the email. The payments stay, since others' balances need them."""
        with self.db.transaction() as tx:
            account = user(tx, email)
            [(balance,)] = tx.query(BALANCE, user=account)
            if balance:
                raise Refused(f"{email} has a balance of {balance}")
            for direction in ["$user paid ?other", "?other paid $user"]:
                for (payment,) in tx.query(f"SELECT ?r {{ {direction} {{| |}} AS ?r }}", user=account):
                    ends = ["closed" if end == account else end for end in (payment.source, payment.target)]
                    tx.insert(ends[0], "paid", ends[1], **payment.properties)
            tx.delete(account)

    def balances(self) -> dict[str, Decimal]:
        graph = self.db.snapshot()
        users = graph.query("SELECT ?user ?name { ?user type User ; name ?name } ORDER BY ?name")
        return {name: balance for account, name in users for (balance,) in graph.query(BALANCE, user=account)}


def user(tx: wendb.Transaction, email: str) -> str:
    """The node of the user with this `email`."""
    found: str | None = tx.find("User", email=email)
    if found is None:
        raise Refused(f"{email} has no account")
    return found


def main(path: str | None = None) -> None:
    with wendb.connect(path) as db:
        bank = Bank(db)
        bank.register("ann@example.org", "Ann", ["sv", "en"])
        bank.register("bob@example.org", "Bob", ["en"])
        bank.register("cy@example.org", "Cy", ["de", "en"])
        bank.pay(1, "ann@example.org", "bob@example.org", Decimal("20.00"))
        bank.pay(2, "ann@example.org", "bob@example.org", Decimal("20.00"))
        bank.amend(2, Decimal("12.50"))
        bank.pay(3, "bob@example.org", "cy@example.org", Decimal("32.50"))
        bank.close_account("bob@example.org")
        for name, balance in bank.balances().items():
            print(f"{name}: {balance:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
