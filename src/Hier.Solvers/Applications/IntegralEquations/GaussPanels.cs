using System.Numerics;
using Han.Dense;
using MathNet.Numerics.Integration;

namespace Hier.Solvers;

/// <summary>
/// An interval cut into equal panels, each with a Gauss–Legendre rule, and the piecewise polynomials through their nodes.
/// </summary>
internal sealed class GaussPanels
{
    public const int Order = 16;

    private static readonly GaussLegendreRule Rule = new(0, 1, Order);

    /// <summary>The rule on [0, 1].</summary>
    public static readonly double[] UnitNodes = Rule.Abscissas, UnitWeights = Rule.Weights;

    private static readonly double[] Barycentric =
        Array.ConvertAll(UnitNodes, node =>
            1 / UnitNodes.Where(other => other != node).Aggregate(1.0, (p, other) => p * (node - other)));

    /// <summary>
    /// Takes a panel's values to its polynomial's highest Legendre coefficient: the monomial one over C(30, 15).
    /// </summary>
    public static readonly double[] TailWeights = Array.ConvertAll(Barycentric, weight => weight / 155_117_520);

    public GaussPanels(double start, double end, int panelCount)
    {
        (Start, End, PanelCount, Width) = (start, end, panelCount, (end - start) / panelCount);
        Nodes = [.. Enumerable.Range(0, checked(Order * panelCount)).Select(i => At(i / Order, UnitNodes[i % Order]))];
    }

    public double Start { get; }

    public double End { get; }

    public int PanelCount { get; }

    public double Width { get; }

    public double[] Nodes { get; }

    /// <summary>The values at s in [0, 1] of the Lagrange polynomials of the unit nodes.</summary>
    public static double[] Lagrange(double s)
    {
        var values = new double[Order];
        int node = Array.IndexOf(UnitNodes, s);
        double sum = 0;
        for (int j = 0; j < Order; j++)
        {
            sum += values[j] = node < 0 ? Barycentric[j] / (s - UnitNodes[j]) : (j == node ? 1 : 0);
        }

        return Array.ConvertAll(values, value => value / sum);
    }

    /// <summary>The point a fraction s of the way along a panel.</summary>
    public double At(int panel, double s) => Start + ((panel + s) * Width);

    /// <summary>The piecewise polynomial with these values at the nodes, at a point of the interval.</summary>
    public T Interpolate<T>(T[] values, double x)
        where T : unmanaged, INumberBase<T>
    {
        double position = (x - Start) / Width;
        int panel = Math.Clamp((int)position, 0, PanelCount - 1);
        double[] weights = Lagrange(position - panel);
        T sum = T.Zero;
        for (int j = 0; j < Order; j++)
        {
            sum += Scalar.Scale(values[(panel * Order) + j], weights[j]);
        }

        return sum;
    }
}
