using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The eigenvalues of a circulant matrix, and the transform that diagonalizes it.</summary>
internal sealed class CirculantSpectrum<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Fft fft;

    public CirculantSpectrum(Diagonals<T> diagonals)
    {
        int n = diagonals.Order;
        Complex[] values = Array.ConvertAll(diagonals.NormalizedColumn(), Scalar.ToComplex);
        (fft = new Fft(n)).Forward(values);

        // Restore the symmetries that rounding disturbed, so that a cutoff treats both of a conjugate pair alike.
        for (int k = 0; 2 * k <= n && !Scalar.IsComplex<T>(); k++)
        {
            int mirror = (n - k) % n;
            values[k] = (values[k] + Complex.Conjugate(values[mirror])) * 0.5;
            values[mirror] = Complex.Conjugate(values[k]);
        }

        Normalized = diagonals.IsHermitian ? Array.ConvertAll(values, value => new Complex(value.Real, 0)) : values;
        (Exponent, Largest) = (diagonals.Exponent, Normalized.Max(Complex.Abs));
    }

    /// <summary>The eigenvalues over 2 to the <see cref="Exponent"/>.</summary>
    public Complex[] Normalized { get; }

    public int Exponent { get; }

    /// <summary>The largest modulus in <see cref="Normalized"/>.</summary>
    public double Largest { get; }

    public Complex[] Eigenvalues()
    {
        Complex[] values = [.. Normalized];
        Scaling.ByPowerOfTwo<Complex>(values, Exponent);
        return Vectors.IndexOfNonFinite<Complex>(values) < 0
            ? values
            : throw new OverflowException("An eigenvalue is too large for double precision. Scale the matrix down.");
    }

    public LinearOperator<T> PseudoInverse(double cutoff) => new Division(
        fft,
        Array.ConvertAll(Normalized, value => Complex.Abs(value) > cutoff * Largest ? 1 / (value * Normalized.Length) : 0),
        -Exponent);

    /// <summary>
    /// Divides between two transforms. Convolving with the inverse's first column would not be backward stable.
    /// </summary>
    private sealed class Division(Fft fft, Complex[] reciprocals, int exponent)
        : LinearOperator<T>(reciprocals.Length, reciprocals.Length)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
        {
            int n = RowCount;
            using var work = Workspace.Open();
            Span<Complex> z = work.Vector<Complex>(n);
            for (int j = 0; j < count; j++)
            {
                Span<T> y = destination.Slice(j * n, n);
                int scale = Persymmetry.Enter(x.Slice(j * n, n), y, transposition);
                for (int i = 0; i < n; i++)
                {
                    z[i] = Scalar.ToComplex(y[i]);
                }

                fft.Forward(z);
                ComplexPairs.Multiply(z, reciprocals, z);
                fft.Backward(z);
                for (int i = 0; i < n; i++)
                {
                    y[i] = Scalar.FromComplex<T>(z[i]);
                }

                Persymmetry.Leave(y, scale + exponent, transposition);
            }
        }
    }
}
