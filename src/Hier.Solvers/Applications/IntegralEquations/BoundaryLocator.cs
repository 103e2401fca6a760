using System.Numerics;

namespace Hier.Solvers;

/// <summary>Answers where things lie relative to a boundary, from a tree of boxes around the chords between its nodes.</summary>
internal sealed class BoundaryLocator
{
    /// <summary>The trapezoidal rule's error at this many node spacings from a curve is exp(−2π·16/3) = 3e-15.</summary>
    private const double Clearance = 16.0 / 3;

    /// <summary>The refinements that evaluation chooses from.</summary>
    private static readonly int[] Factors = [1, 4, 16];

    private readonly BoundaryGrid grid;

    /// <summary>
    /// A heap: box b holds boxes 2b and 2b + 1, and box <see cref="firstLeaf"/> + i holds the arc after node i.
    /// </summary>
    private readonly Box[] boxes;
    private readonly int firstLeaf;

    public BoundaryLocator(BoundaryGrid grid)
    {
        (this.grid, firstLeaf) = (grid, (int)BitOperations.RoundUpToPowerOf2((uint)grid.Count));
        boxes = new Box[2 * firstLeaf];
        Array.Fill(boxes, new(double.MaxValue, double.MaxValue, double.MinValue, double.MinValue, 0));
        for (int i = 0; i < grid.Count; i++)
        {
            (Complex a, Complex b) = Chord(i);
            boxes[firstLeaf + i] = Box.Around(a, Sag(i), Reach(i, 1)).Join(Box.Around(b, Sag(i), 0));
        }

        for (int b = firstLeaf - 1; b > 0; b--)
        {
            boxes[b] = boxes[2 * b].Join(boxes[(2 * b) + 1]);
        }
    }

    /// <summary>The diagonal of a box around the whole boundary.</summary>
    public double Diameter => double.Hypot(boxes[1].Right - boxes[1].Left, boxes[1].Top - boxes[1].Bottom);

    /// <summary>
    /// By what factor the grid must be refined for a potential to be accurate at a point; 0 if it is too near for any.
    /// </summary>
    public int Refinement(double x, double y)
    {
        int level = 0;
        Complex point = new(x, y);
        Visit(1, Box.Around(point, 0, 0), reach: true, i =>
        {
            double distance = Distance(point, Chord(i)) - Sag(i);
            while (level < Factors.Length && distance < Reach(i, Factors[level]))
            {
                level++;
            }
        });
        return level < Factors.Length ? Factors[level] : 0;
    }

    /// <summary>Whether an odd number of curves enclose a point, leaving one curve out if asked.</summary>
    public bool IsEnclosed(double x, double y, int except = -1)
    {
        bool odd = false;
        Visit(1, new(x, y, double.MaxValue, y, 0), reach: false, i =>
        {
            (Complex a, Complex b) = Chord(i);
            if (grid.Curves[i] != except && (a.Imaginary > y) != (b.Imaginary > y))
            {
                odd ^= (Cross(b - a, new Complex(x, y) - a) > 0) == (b.Imaginary > y);
            }
        });
        return odd;
    }

    /// <summary>Two nodes whose arcs cross, or come too close for the nodes to tell; null if there are none.</summary>
    public (int First, int Second)? FindContact()
    {
        (int, int)? contact = null;
        int i = 0;
        Action<int> test = j =>
        {
            if (j > i && grid.Next(i) != j && grid.Next(j) != i && Distance(Chord(i), Chord(j)) <= Sag(i) + Sag(j))
            {
                contact ??= (i, j);
            }
        };
        for (; i < grid.Count && contact is null; i++)
        {
            Visit(1, boxes[firstLeaf + i], reach: false, test);
        }

        return contact;
    }

    private static double Cross(Complex a, Complex b) => (a.Real * b.Imaginary) - (a.Imaginary * b.Real);

    private static double Distance(Complex point, (Complex A, Complex B) chord)
    {
        Complex along = chord.B - chord.A, offset = point - chord.A;
        return (offset - (along * Math.Clamp((offset / along).Real, 0, 1))).Magnitude;
    }

    private static double Distance((Complex A, Complex B) p, (Complex A, Complex B) q)
    {
        static bool Straddles((Complex A, Complex B) chord, (Complex A, Complex B) line) =>
            Cross(line.B - line.A, chord.A - line.A) * Cross(line.B - line.A, chord.B - line.A) < 0;

        return Straddles(p, q) && Straddles(q, p)
            ? 0
            : Math.Min(Math.Min(Distance(p.A, q), Distance(p.B, q)), Math.Min(Distance(q.A, p), Distance(q.B, p)));
    }

    private (Complex A, Complex B) Chord(int i)
    {
        int next = grid.Next(i);
        return (new(grid.Nodes[i].X, grid.Nodes[i].Y), new(grid.Nodes[next].X, grid.Nodes[next].Y));
    }

    /// <summary>How far the arc after node i may stray from its chord: length × turning angle / 8, as on a circle.</summary>
    private double Sag(int i) => grid.Nodes[i].Weight * Math.Max(grid.Bends[i], grid.Bends[grid.Next(i)]) / 8;

    /// <summary>
    /// The clearance around that arc. Outside a bend the error decays as (1 + distance/radius)⁻ⁿ, which is slower.
    /// </summary>
    private double Reach(int i, int factor)
    {
        double growth = Math.Max(Clearance * grid.Bends[i] / factor, 1e-3);
        return Clearance * grid.Nodes[i].Weight / factor * (Math.Exp(growth) - 1) / growth;
    }

    /// <summary>Calls back with each arc under a box that meets the query, or whose clearance does.</summary>
    private void Visit(int b, in Box query, bool reach, Action<int> arc)
    {
        ref Box box = ref boxes[b];
        double margin = reach ? box.Reach : 0;
        if (box.Left - margin > query.Right || box.Right + margin < query.Left ||
            box.Bottom - margin > query.Top || box.Top + margin < query.Bottom || box.Left > box.Right)
        {
            return;
        }

        if (b >= firstLeaf)
        {
            arc(b - firstLeaf);
            return;
        }

        Visit(2 * b, query, reach, arc);
        Visit((2 * b) + 1, query, reach, arc);
    }

    private readonly record struct Box(double Left, double Bottom, double Right, double Top, double Reach)
    {
        public static Box Around(Complex point, double margin, double reach) =>
            new(point.Real - margin, point.Imaginary - margin, point.Real + margin, point.Imaginary + margin, reach);

        public Box Join(Box other) => new(
            Math.Min(Left, other.Left),
            Math.Min(Bottom, other.Bottom),
            Math.Max(Right, other.Right),
            Math.Max(Top, other.Top),
            Math.Max(Reach, other.Reach));
    }
}
