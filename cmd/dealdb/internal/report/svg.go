package report

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/rivo/uniseg"
)

// The measures of a picture, in pixels. The tree grows to the right, so that many leaves make it long and not wide.
const (
	cellWidth  = 7.3 // of a character in a 12-pixel monospaced font
	boxHeight  = 42
	rowPitch   = 52
	columnGap  = 36
	padding    = 9
	margin     = 12
	widestText = 40 // characters; the rest shows when the pointer is over the box
)

type box struct {
	x, y, width float64
	test, claim string
}

// layOut puts each leaf on a row of its own, and a parent midway between its first and last child.
func layOut(t Tree) (boxes []box, width, height float64) {
	boxes, height = make([]box, len(t)), margin
	_, lastChildren := t.links()
	var widths []float64 // by depth
	for i, node := range t {
		b := box{test: shorten(node.test()), claim: shorten(node.prediction()) + " (" + node.evidence() + ")",
			y: height}
		if boxes[i] = b; lastChildren[i] < 0 {
			height += rowPitch
		}
		if node.Depth == len(widths) {
			widths = append(widths, 0)
		}
		cells := max(uniseg.StringWidth(b.test), uniseg.StringWidth(b.claim))
		widths[node.Depth] = max(widths[node.Depth], float64(cells)*cellWidth+2*padding)
	}
	lefts := []float64{margin}
	for depth, w := range widths {
		lefts = append(lefts, lefts[depth]+w+columnGap)
	}
	for i := len(t) - 1; i >= 0; i-- {
		if boxes[i].x, boxes[i].width = lefts[t[i].Depth], widths[t[i].Depth]; lastChildren[i] >= 0 {
			boxes[i].y = (boxes[i+1].y + boxes[lastChildren[i]].y) / 2
		}
	}
	return boxes, max(margin, lefts[len(widths)]-columnGap) + margin, height
}

func shorten(text string) string {
	if letters := []rune(text); len(letters) > widestText {
		return string(letters[:widestText/2]) + "…" + string(letters[len(letters)-widestText/2+1:])
	}
	return text
}

func escapeXML(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a builder cannot fail
	return escaped.String()
}

// WriteSVG draws a tree.
func WriteSVG(w io.Writer, t Tree) error {
	out := bufio.NewWriter(w)
	boxes, width, height := layOut(t)
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f"`+
		` viewBox="0 0 %.0[1]f %.0[2]f" font-family="monospace" font-size="12">`+"\n"+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n", width, height)
	parents, _ := t.links()
	for i, fill := range t.fills() {
		b := boxes[i]
		if parents[i] >= 0 {
			from := boxes[parents[i]]
			fmt.Fprintf(out, `<path d="M%.1f %.1fh%dV%.1fH%.1f" fill="none" stroke="#888"/>`+"\n",
				from.x+from.width, from.y+boxHeight/2, columnGap/2, b.y+boxHeight/2, b.x)
		}
		fmt.Fprintf(out, `<g transform="translate(%.1f %.1f)"><title>%s</title>`, b.x, b.y,
			escapeXML(t[i].test()+": "+t[i].prediction()))
		fmt.Fprintf(out, `<rect width="%.1f" height="%d" rx="5" fill="%s" stroke="#888"/>`, b.width, boxHeight, fill)
		fmt.Fprintf(out, `<text x="%d" y="17" font-weight="bold">%s</text>`, padding, escapeXML(b.test))
		fmt.Fprintf(out, `<text x="%d" y="33">%s</text></g>`+"\n", padding, escapeXML(b.claim))
	}
	fmt.Fprint(out, "</svg>\n")
	return out.Flush()
}
