package arrowconv

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func TestTextArraysAreExported(t *testing.T) {
	short, long := strings.Repeat("x", 126), strings.Repeat("x", 127)
	for last, want := range map[string]string{short: `"` + short + `"`, long: `"` + long + `"`, "NULL": "(null)"} {
		v := vec.Of(types.ArrayOf(types.Text), types.Null)
		for _, text := range []string{`{a,"",é}`, "{}", "{b," + last + "}"} {
			if err := codec.AppendParsed(v, text, nil); err != nil {
				t.Fatal(err)
			}
		}
		data, err := export(arrow.ListOf(arrow.BinaryTypes.String), v)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(array.MakeFromData(data)); got != `[(null) ["a" "" "é"] [] ["b" `+want+`]]` {
			t.Errorf("got %s", got)
		}
	}
}
