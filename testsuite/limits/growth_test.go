package limits

import (
	"fmt"
	"path/filepath"
	"testing"
)

// jobs make the files for a size, and return a statement. Each has the smaller of its two sizes.
var jobs = []struct {
	name string
	size int
	make func(b *testing.B, dir string, n int) string
}{
	{"rows", 100_000, func(b *testing.B, dir string, n int) string {
		writeFile(b, filepath.Join(dir, "t.csv"), "id,name\n"+list(n, "#,name@", "\n"))
		return "SELECT max(r) FROM (SELECT rank() OVER (ORDER BY a.name) r FROM t a JOIN t b USING (id)) s"
	}},
	{"columns", 1000, func(b *testing.B, dir string, n int) string {
		writeFile(b, filepath.Join(dir, "t.csv"), list(n, "c#", ",")+"\n"+list(20, list(n, "#", ","), "\n"))
		return "SELECT DISTINCT * FROM t ORDER BY 1"
	}},
	{"expressions", 1000, func(_ *testing.B, _ string, n int) string {
		return "SELECT " + list(n, "x + #", ", ") + " FROM generate_series(1, 20) x"
	}},
	{"rules", 1900, func(_ *testing.B, _ string, n int) string { return manyRules(n) }},
	{"predicates", 1000, func(_ *testing.B, _ string, n int) string {
		return "q0(0). " + list(n, "q#(Y) <- q@(X), Y = X + 1.", "\n") + fmt.Sprintf(" ?- q%d(X).", n)
	}},
	{"files", 300, func(b *testing.B, dir string, n int) string {
		for i := range n {
			writeFile(b, filepath.Join(dir, fmt.Sprint(i, ".csv")), "id,name\n"+list(20, "#,name@", "\n"))
		}
		return "SELECT sum(id) FROM read_csv('*.csv')"
	}},
}

// BenchmarkGrowth reports by how much the CPU time and the peak memory of a server grow with a job ten times as large.
func BenchmarkGrowth(b *testing.B) {
	for _, job := range jobs {
		b.Run(job.name, func(b *testing.B) {
			var seconds, megabytes [2]float64
			for b.Loop() {
				for i, n := range []int{job.size, 10 * job.size} {
					dir := b.TempDir()
					text := job.make(b, dir, n)
					s := serve(b, 4096, dir)
					if _, err := s.connect(b).run(text); err != nil {
						b.Fatal(err)
					}
					megabytes[i] += float64(s.takePeak(b))
					s.stop()
					seconds[i] += (s.cmd.ProcessState.UserTime() + s.cmd.ProcessState.SystemTime()).Seconds()
				}
			}
			b.ReportMetric(seconds[1]/seconds[0], "cpu-ratio")
			b.ReportMetric(megabytes[1]/megabytes[0], "memory-ratio")
			b.ReportMetric(seconds[1]/float64(b.N), "cpu-s/op")
		})
	}
}
