// Mining compares dealdb's miners with pyfim, mlxtend and scikit-learn, and prints Markdown tables. From the root of
// the repository, on a quiet machine:
//
//	go run ./testsuite/bench/mining
//
// dealdb runs in this process, on every core, and its time includes decoding a Parquet file, but not parsing a text
// file. A peer's time starts once the data is in its own form in memory. Short runs are the best of three. A peer is
// stopped when it has taken 25 times as long as dealdb. Peers and public files that are absent are skipped.
//
// pyfim leaves out the itemsets that are in every transaction, and so finds one fewer in mushroom.dat.
package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/dealdb/dealdb"
)

//go:embed peers.py
var peersProgram string

var (
	basketsDir = flag.String("baskets", "../shared/data/baskets", "the folder of mushroom.dat and retail.dat")
	python     = flag.String("python", "python3", "the interpreter that has the peers, or \"\" for none")
	rows       = flag.Int("rows", 1_000_000, "the size of the larger generated inputs")
	threads    = flag.Int("threads", runtime.GOMAXPROCS(0), "dealdb's threads")
	keep       = flag.String("keep", "", "leave the generated inputs in this folder")
)

const patience = 25

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() (err error) {
	dir := *keep
	if dir == "" {
		if dir, err = os.MkdirTemp("", "dealdb-mining"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	fmt.Printf("Threads: %d for dealdb, 1 for each peer. In brackets: the peer's time over dealdb's.\n\n", *threads)
	if err := compareItemsets(dir); err != nil {
		return err
	}
	return compareTrees(dir)
}

func compareItemsets(dir string) error {
	type workload struct {
		name, path string
		minCount   int
		peers      bool
	}
	workloads := []workload{
		{"mushroom.dat", filepath.Join(*basketsDir, "mushroom.dat"), 2000, true},
		{"mushroom.dat", filepath.Join(*basketsDir, "mushroom.dat"), 600, true},
		{"retail.dat", filepath.Join(*basketsDir, "retail.dat"), 89, true},
		{"retail.dat", filepath.Join(*basketsDir, "retail.dat"), 7, true},
	}
	for i, size := range []struct{ rows, long int }{{*rows, 0}, {*rows / 10, 0}, {*rows / 10, 3}} {
		w := workload{fmt.Sprintf("%d baskets", size.rows), filepath.Join(dir, fmt.Sprintf("baskets%d.parquet", i)),
			max(size.rows/10_000, 10), i == 0}
		if size.long > 0 {
			w.name += fmt.Sprintf(" and %d of %d items", size.long, shopItems/2)
		}
		if err := writeBaskets(w.path, size.rows, size.long); err != nil {
			return err
		}
		workloads = append(workloads, w)
	}
	fmt.Println("| input | min_count | itemsets | dealdb, counting | pyfim fpgrowth, counting " +
		"| pyfim eclat, counting | dealdb, listing | mlxtend fpgrowth, listing |\n| --- |" + strings.Repeat(" ---: |",
		7))
	for _, w := range workloads {
		if _, err := os.Stat(w.path); err != nil {
			continue
		}
		call := fmt.Sprintf("frequent_itemsets('data', min_count => %d)", w.minCount)
		counting, _, err := measure(w.path, "SELECT count(*) FROM "+call)
		if err != nil {
			return err
		}
		listing, found, err := measure(w.path, "SELECT * FROM "+call)
		if err != nil {
			return err
		}
		cells := []string{"", "", ""}
		if w.peers {
			cells = askPeers(w.path, w.minCount, found,
				[]trial{{"fpgrowth", counting}, {"eclat", counting}, {"mlxtend", listing}})
		}
		fmt.Printf("| %s | %d | %d | %s | %s | %s | %s | %s |\n",
			w.name, w.minCount, found, seconds(counting), cells[0], cells[1], seconds(listing), cells[2])
	}
	return nil
}

func compareTrees(dir string) error {
	const depth = 10
	fmt.Printf("\n| tree of depth %d, 20 columns | nodes | dealdb | scikit-learn |\n| --- | ---: | ---: | ---: |\n",
		depth)
	for _, size := range []int{*rows, *rows / 10} {
		path := filepath.Join(dir, fmt.Sprintf("examples%d.parquet", size))
		if err := writeExamples(path, size); err != nil {
			return err
		}
		query := fmt.Sprintf("SELECT * FROM decision_tree('data', label => 'label', max_depth => %d)", depth)
		ours, nodes, err := measure(path, query)
		if err != nil {
			return err
		}
		fmt.Printf("| %d rows | %d | %s | %s |\n", size, nodes, seconds(ours),
			askPeers(path, depth, 0, []trial{{"tree", ours}})[0])
	}
	return nil
}

// measure returns the best time of a query over a file, in seconds, and its number of rows.
func measure(path, query string) (best float64, count int64, err error) {
	db, err := dealdb.Open("", &dealdb.Options{Tables: map[string]string{"data": path}, Threads: *threads})
	if err != nil {
		return 0, 0, err
	}
	defer db.Close()
	conn, err := db.Connect()
	if err != nil {
		return 0, 0, err
	}
	for round, began := 0, time.Now(); round < 3 && time.Since(began) < 3*time.Second; round++ {
		runtime.GC()
		start := time.Now()
		result, err := conn.Query(context.Background(), query)
		if err != nil {
			return 0, 0, err
		}
		for count = 0; result.Next(); {
			count += result.Record().NumRows()
		}
		if err := result.Close(); err != nil {
			return 0, 0, err
		}
		if took := time.Since(start).Seconds(); round == 0 || took < best {
			best = took
		}
	}
	return best, count, nil
}

// trial is a peer, and the time of dealdb's that it is compared with.
type trial struct {
	peer string
	ours float64
}

// askPeers returns a table cell for each trial. A cell tells the peer's count if it is not the one expected.
func askPeers(path string, setting int, expected int64, trials []trial) []string {
	cells := make([]string, len(trials))
	if *python == "" {
		return cells
	}
	args := []string{"-c", peersProgram, path, fmt.Sprint(setting)}
	for _, t := range trials {
		args = append(args, fmt.Sprintf("%s=%f", t.peer, patience*t.ours))
	}
	command := exec.Command(*python, args...)
	command.Stderr = os.Stderr
	output, err := command.Output()
	var outcomes map[string]struct {
		Seconds float64
		Found   int64
		Stopped bool
	}
	if err != nil || json.Unmarshal(output, &outcomes) != nil {
		log.Printf("the peers did not run on %s: %v", path, err)
	}
	for i, t := range trials {
		switch outcome, ran := outcomes[t.peer]; {
		case !ran:
			cells[i] = "not run"
		case outcome.Stopped:
			cells[i] = fmt.Sprintf("stopped at %s (over %d×)", seconds(patience*t.ours), patience)
		default:
			cells[i] = fmt.Sprintf("%s (%.1f×)", seconds(outcome.Seconds), outcome.Seconds/t.ours)
			if outcome.Found != expected {
				cells[i] += fmt.Sprintf(", found %d", outcome.Found)
			}
		}
	}
	return cells
}

func seconds(s float64) string { return fmt.Sprintf("%.3f s", s) }
