using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A node of the trapezoidal rule. It fills one cache line.</summary>
/// <remarks>
/// The position is X + XLow, in twice the working precision. The double-layer kernel divides the height of one node over
/// another's tangent by their squared distance, so rounded positions would put errors of ε/spacing into the matrix.
/// Coupling is 2π/length on a hole or an obstacle, and 0 on an outer curve.
/// </remarks>
internal readonly record struct BoundaryNode(
    double X, double Y, double XLow = 0, double YLow = 0,
    double NormalX = 0, double NormalY = 0, double Weight = 0, double Coupling = 0);

/// <summary>The trapezoidal rule on all curves of a boundary, curve after curve.</summary>
internal sealed class BoundaryGrid
{
    private readonly ClosedCurve[] curves;
    private readonly int[] starts;
    private readonly bool bounded;

    /// <summary>
    /// Lays <paramref name="factor"/> times its own number of nodes on each curve. If bounded, the first is the outer.
    /// </summary>
    public BoundaryGrid(ClosedCurve[] curves, bool bounded, int factor = 1)
    {
        (this.curves, this.bounded, starts) = (curves, bounded, new int[curves.Length + 1]);
        for (int c = 0; c < curves.Length; c++)
        {
            starts[c + 1] = checked(starts[c] + (factor * curves[c].NodeCount));
        }

        int count = starts[^1];
        (Nodes, Curvatures, Bends, Curves) = (new BoundaryNode[count], new double[count], new double[count], new int[count]);
        for (int c = 0; c < curves.Length; c++)
        {
            Lay(c);
        }
    }

    public BoundaryNode[] Nodes { get; }

    /// <summary>The curvature at each node, positive where the domain is convex.</summary>
    public double[] Curvatures { get; }

    /// <summary>The relative change of the velocity from each node to the next: on a circle, the angle between them.</summary>
    public double[] Bends { get; }

    /// <summary>The curve of each node.</summary>
    public int[] Curves { get; }

    public int Count => Nodes.Length;

    public int CurveCount => curves.Length;

    /// <summary>The nodes of one curve.</summary>
    public (int Start, int Count) Range(int curve) => (starts[curve], starts[curve + 1] - starts[curve]);

    /// <summary>The next node along the same curve.</summary>
    public int Next(int node) => node + 1 == starts[Curves[node] + 1] ? starts[Curves[node]] : node + 1;

    public BoundaryPoint Point(int node)
    {
        (int start, int count) = Range(Curves[node]);
        return new(Nodes[node], Curves[node], Math.Tau * (node - start) / count);
    }

    public PointSet Points() => PointsOf(Nodes);

    public static PointSet PointsOf(BoundaryNode[] nodes)
    {
        var coordinates = new double[2 * nodes.Length];
        for (int i = 0; i < nodes.Length; i++)
        {
            (coordinates[2 * i], coordinates[(2 * i) + 1]) = (nodes[i].X, nodes[i].Y);
        }

        return new(coordinates, 2);
    }

    /// <summary>The grid with <paramref name="factor"/> times the curves' own nodes. Its node factor·i is their node i.</summary>
    public BoundaryGrid Refine(int factor) => factor == 1 ? this : new(curves, bounded, factor);

    /// <summary>Carries values at the nodes over to a refined grid by trigonometric interpolation.</summary>
    /// <param name="values">A value for each node.</param>
    /// <param name="factor">The refinement.</param>
    /// <param name="roughPart">Whether to keep only the highest frequencies, which are large where nodes are too few.</param>
    public T[] Interpolate<T>(T[] values, int factor, bool roughPart = false)
        where T : unmanaged
    {
        var result = new T[factor * Count];
        for (int c = 0; c < CurveCount; c++)
        {
            (int start, int n) = Range(c);
            Complex[] fine = FourierSeries.Through<T>(values.AsSpan(start, n))
                .Sample(factor * n, roughPart ? k => Math.Pow(2.0 * Math.Abs(k) / n, 16) : null);
            for (int j = 0; j < fine.Length; j++)
            {
                result[(factor * start) + j] = Scalar.FromComplex<T>(fine[j]);
            }
        }

        return result;
    }

    /// <summary>
    /// The running sums of steps that add up to nothing but rounding, each as a rounded value and its remainder.
    /// </summary>
    private static (double High, double Low)[] Accumulate(double origin, double[] steps)
    {
        static (double Sum, double Error) TwoSum(double a, double b)
        {
            double sum = a + b, part = sum - a;
            return (sum, a - (sum - part) + (b - part));
        }

        var sums = new (double High, double Low)[steps.Length];
        (double high, double low) = (origin, 0);
        for (int j = 0; j < steps.Length; j++)
        {
            sums[j] = (high, low);
            (high, double error) = TwoSum(high, steps[j]);
            low += error;
        }

        double gap = high - origin + low;
        for (int j = 0; j < steps.Length; j++)
        {
            sums[j] = TwoSum(sums[j].High, sums[j].Low - (gap * j / steps.Length));
        }

        return sums;
    }

    private void Lay(int c)
    {
        ClosedCurve curve = curves[c];
        (int start, int n) = Range(c);
        double dt = Math.Tau / n;
        (Complex[] first, Complex[] second) = curve.Derivatives(n);

        // z(t + dt) − z(t) has the coefficients cₖ·(exp(ik·dt) − 1), so each step comes out to full relative accuracy.
        Complex[] steps =
            curve.Series.Sample(n, k => new Complex(0, 2 * Math.Sin(k * dt / 2)) * Complex.FromPolarCoordinates(1, k * dt / 2));
        Complex origin = curve.Series.At(0);
        var x = Accumulate(origin.Real, Array.ConvertAll(steps, step => step.Real));
        var y = Accumulate(origin.Imaginary, Array.ConvertAll(steps, step => step.Imaginary));

        bool outer = bounded && c == 0;
        int side = outer ? curve.Orientation : -curve.Orientation;
        double coupling = outer ? 0 : 1 / first.Average(Complex.Abs);
        for (int j = 0; j < n; j++)
        {
            double speed = first[j].Magnitude;
            Complex tangent = first[j] * (side / speed), change = second[j] / first[j];
            Nodes[start + j] =
                new(x[j].High, y[j].High, x[j].Low, y[j].Low, tangent.Imaginary, -tangent.Real, speed * dt, coupling);
            Curvatures[start + j] = side * change.Imaginary / speed;
            Bends[start + j] = change.Magnitude * dt;
            Curves[start + j] = c;
        }
    }
}
