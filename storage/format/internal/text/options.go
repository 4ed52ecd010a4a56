// Package text reads delimited text and basket files as people and spreadsheets write them.
package text

// Options overrules what is otherwise detected. The zero value of each field leaves it to detection.
type Options struct {
	Header    *bool
	Delimiter byte // a space stands for any run of blanks
	Encoding  string
	DateOrder byte // 'd' or 'm': which of day and month comes first
	Decimal   byte // '.' or ','
	Null      *string
	Skip      *int
	AllText   bool

	blockBytes int // lets tests put the edges of blocks anywhere
}
