package property

import (
	"flag"
	"testing"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first program")
	programs  = flag.Int("programs", 300, "how many small programs to try; the other tests take a share of it")
	failures  = flag.Int("failures", 3, "how many failures end a test")
)

// eachSeed tries one in share of the programs. Try reports whether its case had anything to check, as most must.
func eachSeed(t *testing.T, share int, try func(seed uint64, fail func(format string, args ...any)) bool) {
	count, checked, failed := max(1, *programs/share), 0, 0
	for i := range count {
		seed := *firstSeed + uint64(i)
		fail := func(format string, args ...any) {
			t.Errorf("seed %d: "+format, append([]any{seed}, args...)...)
			if failed++; failed == *failures {
				t.FailNow()
			}
		}
		if try(seed, fail) {
			checked++
		}
	}
	if t.Logf("%d of %d cases had an answer to check", checked, count); count >= 20 && checked < count/2 {
		t.Error("that is too few")
	}
}

// check holds the engine to an oracle in every setting. It reports whether the answer has rows.
func check(c testCase, oracle func(testCase) outcome, settings []setting, fail func(string, ...any)) bool {
	want := oracle(c)
	if want.err != nil {
		// The oracle may give up, or meet an error in a match that the engine need not evaluate.
		if code := want.code(); code != sqlerr.TooComplex && !sqlerr.IsData(want.err) && !c.agrees(want, want) {
			fail("the oracle fails\n%s\n%s", c, difference(want, want))
		}
		return false
	}
	for _, s := range settings {
		first := c.run(s)
		if c.agrees(first, want) {
			continue
		}
		report := difference(first, want)
		small := c.shrink(func(c testCase) bool {
			want := oracle(c)
			if want.err != nil {
				return false
			}
			got := c.run(s)
			if c.agrees(got, want) || got.code() != first.code() {
				return false
			}
			report = difference(got, want)
			return true
		})
		fail("%s\n%s\n%s", s, small, report)
		break
	}
	return len(want.rows) > 0
}

func TestEngineAgreesWithReference(t *testing.T) {
	eachSeed(t, 1, func(seed uint64, fail func(string, ...any)) bool {
		return check(smallCase(seed), testCase.naively, allSettings(seed), fail)
	})
}

func TestSettingsAgreeOnLargerData(t *testing.T) {
	plainest := setting{threads: 1, disable: datalog.Optimizations()}
	eachSeed(t, 30, func(seed uint64, fail func(string, ...any)) bool {
		return check(largeCase(seed), func(c testCase) outcome { return c.run(plainest) }, allSettings(seed), fail)
	})
}

func TestTransferEndsInfiniteRecursions(t *testing.T) {
	eachSeed(t, 6, func(seed uint64, fail func(string, ...any)) bool {
		asWritten, moved := endless(seed)
		want := moved.naively()
		if want.err != nil {
			fail("the oracle fails\n%s\n%s", moved, difference(want, want))
		}
		for _, s := range threadSettings() {
			if got := asWritten.run(s); !asWritten.agrees(got, want) {
				fail("%s\n%s\n%s", s, asWritten, difference(got, want))
				break
			}
		}
		return len(want.rows) > 0
	})
}
