package values

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
)

func TestTheClockIsTheTransactions(t *testing.T) {
	env := call{Zone: "America/New_York"}.env(t)
	env.Now = time.Date(2024, 3, 1, 2, 30, 0, 0, time.UTC).UnixMicro()
	env.StatementStart = env.Now + 1
	for want, c := range map[string]call{
		"1184 2024-02-29 21:30:00-05":        {Name: "now"},
		"1184 2024-02-29 21:30:00.000001-05": {Name: "statement_timestamp"},
		"1082 2024-02-29":                    {Name: "current_date"},
		"1083 21:30:00":                      {Name: "localtime"},
		"1114 2024-02-29 21:30:00":           {Name: "localtimestamp"},
		"1186 1 mon 28 days":                 {Name: "age", Args: []literal{{"timestamp", "2024-01-01"}}},
		"1114 2024-03-01 10:00:00":           {Name: "::timestamp", Args: []literal{{"text", "tomorrow 10:00"}}},
		"1082 2024-02-28":                    {Name: "::date", Args: []literal{{"text", "yesterday"}}},
	} {
		if got := c.answer(env); got != want {
			t.Errorf("%s: got %s, want %s", c.Name, got, want)
		}
	}
}

func TestSleepEndsOnCancel(t *testing.T) {
	f, err := fn.Lookup("pg_sleep", []types.Type{types.Float8})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	env := &fn.Env{Task: task.Unlimited(ctx)}
	if _, err := f.Call(env, types.FloatValue(0.001)); err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(10*time.Millisecond, cancel)
	if _, err := f.Call(env, types.FloatValue(math.Inf(1))); err == nil || sqlerr.From(err).Code != sqlerr.QueryCanceled {
		t.Errorf("got %v", err)
	}
}

func TestOverlapsWithNulls(t *testing.T) {
	f, err := fn.Lookup("overlaps", []types.Type{types.Time, types.Time, types.Time, types.Time})
	if err != nil {
		t.Fatal(err)
	}
	null, at := types.Null, types.IntValue
	for _, c := range [][5]types.Value{
		{at(1), at(5), at(2), null, types.BoolValue(true)},
		{at(1), at(5), null, at(2), types.BoolValue(true)},
		{at(1), at(5), at(7), null, null},
		{at(1), null, at(2), at(3), null},
		{null, null, at(2), at(3), null},
		{at(1), at(5), at(1), null, null},
	} {
		if got, err := f.Call(nil, c[:4]...); err != nil || got.Null != c[4].Null || got.Word != c[4].Word {
			t.Errorf("%v: got %v, %v", c, got, err)
		}
	}
}
