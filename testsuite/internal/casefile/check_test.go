package casefile

import "testing"

func TestCheckTellsRightFromWrong(t *testing.T) {
	const (
		query   = "query\nq\n----\na:int4|b\n2|0.3333333333333\n1|1.0"
		ordered = "query ordered\nq\n----\na\n2\n1"
		columns = "a:int4|b:float8"
	)
	for _, c := range []struct {
		text  string
		reply Reply
		right bool
	}{
		{query, Reply{Header: columns, Rows: []string{"1|1.0", "2|0.33333333333333331"}}, true},
		{query, Reply{Header: columns, Rows: []string{"1|1.0", "2|0.3333334"}}, false},
		{query, Reply{Header: columns, Rows: []string{"1|1.0", "2|Infinity"}}, false},
		{query, Reply{Header: columns, Rows: []string{"1|1", "2|0.3333333333333"}}, false},
		{query, Reply{Header: columns, Rows: []string{"1|1.0"}}, false},
		{query, Reply{Header: columns, Rows: []string{"1|1.0", "2|0.3333333333333", "3|0"}}, false},
		{query, Reply{Header: "a:int8|b:float8", Rows: []string{"1|1.0", "2|0.3333333333333"}}, false},
		{ordered, Reply{Header: "a:int4", Rows: []string{"2", "1"}}, true},
		{ordered, Reply{Header: "a:int4", Rows: []string{"1", "2"}}, false},
		{"statement INSERT 0 2\nq", Reply{Tag: "INSERT 0 2"}, true},
		{"statement INSERT 0 2\nq", Reply{Tag: "INSERT 0 1"}, false},
		{"statement\nq", Reply{Code: "42601"}, false},
		{"error 42P01 no such\nq", Reply{Code: "42P01", Message: "No such table"}, true},
		{"error 42P01 no such\nq", Reply{Code: "42P01", Message: "other"}, false},
		{"error 42P01\nq", Reply{Code: "42703"}, false},
		{"error 42P01\nq", Reply{}, false},
	} {
		cases, err := Parse("# a comment\n\n# another\n" + c.text + "\n")
		if err != nil || len(cases) != 1 || cases[0].Line != 4 || cases[0].Text != "q" {
			t.Fatalf("%q: parsed as %+v, %v", c.text, cases, err)
		}
		if err := cases[0].Check(c.reply); (err == nil) != c.right {
			t.Errorf("%q with %+v: %v", c.text, c.reply, err)
		}
	}
}

func TestParseRefusesCasesThatCouldNotFail(t *testing.T) {
	for _, text := range []string{"query\nq", "error\nq", "statement\nq\n----\na\n1", "qeury\nq\n----\na", "SELECT 1"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
