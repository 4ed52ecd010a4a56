package dealdb_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/dealdb/dealdb"
)

// The cheapest route to each town, on a network with cycles.
func Example() {
	ctx := context.Background()
	db, err := dealdb.Open("", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	conn, err := db.Connect()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	_, err = conn.Exec(ctx, `
		CREATE TABLE road (src text, dst text, km bigint);
		INSERT INTO road VALUES ('ayr', 'bath', 7), ('bath', 'cork', 2), ('ayr', 'cork', 12), ('cork', 'ayr', 1)`)
	if err != nil {
		log.Fatal(err)
	}
	rows, err := conn.Query(ctx, `
		WITH RECURSIVE dist(town, total) AS (
			SELECT $1::text, 0
			UNION
			SELECT dst, min(total + km) FROM dist JOIN road ON src = town GROUP BY dst)
		SELECT town, total FROM dist ORDER BY total`, "ayr")
	if err != nil {
		log.Fatal(err)
	}
	defer rows.Close()
	for rows.Next() {
		record := rows.Record()
		towns, totals := record.Column(0).(*array.String), record.Column(1).(*array.Int64)
		for i := range towns.Len() {
			fmt.Println(towns.Value(i), totals.Value(i))
		}
	}
	if err := rows.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ayr 0
	// bath 7
	// cork 9
}

// Rules last for the connection, and both languages read them.
func ExampleConn_Query() {
	ctx := context.Background()
	db, _ := dealdb.Open("", nil)
	defer db.Close()
	conn, _ := db.Connect()

	_, err := conn.Exec(ctx, `
		boss(cal, bea). boss(bea, ann).
		above(X, Y) <- boss(X, Y).
		above(X, Z) <- above(X, Y), boss(Y, Z).`)
	if err != nil {
		log.Fatal(err)
	}
	rows, err := conn.Query(ctx, `?- above($1, Who), sort((Who, asc)).`, "cal")
	if err != nil {
		log.Fatal(err)
	}
	defer rows.Close()
	for rows.Next() {
		fmt.Println(rows.Schema().Field(0).Name, rows.Record().Column(0))
	}
	// Output: who ["ann" "bea"]
}

func ExampleError() {
	db, _ := dealdb.Open("", nil)
	defer db.Close()
	conn, _ := db.Connect()

	_, err := conn.Exec(context.Background(), `SELECT * FROM nowhere`)
	var failure *dealdb.Error
	if errors.As(err, &failure) {
		fmt.Println(failure.Code, failure.Message, "at byte", failure.Position)
	}
	// Output: 42P01 relation "nowhere" does not exist at byte 15
}
