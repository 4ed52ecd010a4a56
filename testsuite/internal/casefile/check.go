package casefile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Reply is what one message gave. Its columns and rows are those of its last result.
type Reply struct {
	Header string   // as in a file: name:type|...
	Rows   []string // as in a file
	Tag    string

	Code, Message string // of an error; the message includes the detail and the hint
}

// Check returns how a reply differs from what the case expects, or nil.
func (c Case) Check(reply Reply) error {
	switch {
	case c.Code != "" && reply.Code == "":
		return fmt.Errorf("want error %s %s, got success", c.Code, c.Phrase)
	case c.Code != "":
		if reply.Code != c.Code || !strings.Contains(strings.ToLower(reply.Message), strings.ToLower(c.Phrase)) {
			return fmt.Errorf("want error %s %s, got %s %s", c.Code, c.Phrase, reply.Code, reply.Message)
		}
	case reply.Code != "":
		return fmt.Errorf("error %s: %s", reply.Code, reply.Message)
	case c.Tag != "" && c.Tag != reply.Tag:
		return fmt.Errorf("want tag %s, got %s", c.Tag, reply.Tag)
	case c.Header != "":
		return c.checkResult(reply)
	}
	return nil
}

func (c Case) checkResult(reply Reply) error {
	if !sameCells(c.Header, reply.Header, sameColumn) {
		return fmt.Errorf("want columns %s, got %s", c.Header, reply.Header)
	}
	want, got := c.Rows, reply.Rows
	if !c.Ordered {
		want, got = slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got))
	}
	for i := range max(len(want), len(got)) {
		if i >= len(want) || i >= len(got) || !sameCells(want[i], got[i], sameValue) {
			return fmt.Errorf("want %d rows, got %d; from row %d on, want %s, got %s",
				len(want), len(got), i+1, sample(want[i:]), sample(got[i:]))
		}
	}
	return nil
}

func sample(rows []string) string {
	const most = 3
	if len(rows) > most {
		return "[" + strings.Join(rows[:most], "; ") + "; ...]"
	}
	return "[" + strings.Join(rows, "; ") + "]"
}

func sameCells(want, got string, same func(want, got string) bool) bool {
	return slices.EqualFunc(strings.Split(want, "|"), strings.Split(got, "|"), same)
}

// sameColumn lets a case leave the type out.
func sameColumn(want, got string) bool {
	return want == got || want == got[:max(0, strings.LastIndexByte(got, ':'))]
}

var inexact = regexp.MustCompile(`^(-?\d+\.\d{10,}|-?[\d.]+e[-+]\d+)$`)

func sameValue(want, got string) bool {
	if want == got || !inexact.MatchString(want) && !inexact.MatchString(got) {
		return want == got
	}
	a, errA := strconv.ParseFloat(want, 64)
	b, errB := strconv.ParseFloat(got, 64)
	return errA == nil && errB == nil && !math.IsInf(a-b, 0) &&
		math.Abs(a-b) <= max(1e-9*max(math.Abs(a), math.Abs(b)), 1e-12)
}
